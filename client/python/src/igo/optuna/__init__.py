"""igo's `auto` as a sampler for Optuna: `optuna.create_study(sampler=igo.optuna.Sampler())`."""

try:
    import optuna as _optuna
except ImportError as error:
    raise ImportError("igo.optuna needs Optuna: pip install optuna") from error

if int(_optuna.__version__.partition(".")[0]) < 4:
    raise ImportError(
        f"igo.optuna needs Optuna 4 or later, not {_optuna.__version__}: pip install -U optuna"
    )

from igo.optuna._sampler import Sampler

__all__ = ["Sampler"]
