"""Finds the model files that are installed with the package."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from sensor_scheduler.errors import ModelError, suggest


def share_folder() -> Path:
    """Return the folder that holds `config`: the source tree, or the installed share folder."""
    package = Path(__file__).parents[2]
    places = [package.resolve().parent]
    places += [prefix / "share" / package.name for prefix in (*package.parents, Path(sys.prefix))]
    for place in places:
        if (place / "config" / "demo.yaml").is_file():
            return place
    raise ModelError("the shipped model files are missing from this installation")


def shipped_models() -> dict[str, Path]:
    """Return the path of each shipped model by its name, such as "demo"."""
    return {path.stem: path for path in sorted((share_folder() / "config").glob("*.yaml"))}


def resolve_model(path: Path) -> Path:
    """Return the path itself, or the shipped model of that name if there is no such file."""
    if os.path.isfile(path) or path.suffix or len(path.parts) != 1:
        return path
    models = shipped_models()
    if path.name not in models:
        raise ModelError(
            f"{path}: is neither a file nor a shipped model; {suggest(path.name, models)}"
        )
    return models[path.name]
