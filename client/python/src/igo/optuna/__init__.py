"""igo's `auto` as a sampler for Optuna: `optuna.create_study(sampler=igo.optuna.Sampler())`."""

try:
    import optuna as _  # noqa: F401
except ImportError as error:
    raise ImportError("igo.optuna needs Optuna: pip install optuna") from error

from igo.optuna._sampler import Sampler

__all__ = ["Sampler"]
