"""The package's extras. No index has igo-server, so `server` must say where to find it."""

import os
from pathlib import Path
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface


class Extras(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        source = Path(self.root, "../../crates/cli").resolve()
        # A wheel for other machines must not name a folder of this one.
        is_local = (source / "pyproject.toml").is_file() and not os.environ.get(
            "IGO_PORTABLE_WHEEL"
        )
        where = f" @ {source.as_uri()}" if is_local else f"=={metadata['version']}"
        metadata["optional-dependencies"] = {
            "optuna": ["optuna>=4"],
            "pandas": ["pandas>=1.5"],
            "scipy": ["scipy>=1.10"],
            "server": [f"igo-server{where}"],
        }
