"""The errors that this package raises on purpose. The commands report them with status 2."""

from __future__ import annotations

import difflib
import os
import traceback
from collections.abc import Iterable


class SchedulerError(ValueError):
    """The input cannot be used; the message names the cause."""


class ModelError(SchedulerError):
    """A model file is wrong."""


class LogError(SchedulerError):
    """A log, bag or truth file is wrong."""


class InfeasibleError(SchedulerError):
    """No schedule meets the constraints."""


class LimitError(SchedulerError):
    """A search or a covariance outgrew a stated limit."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the nearest choice, or all choices."""
    valid = list(choices)
    folded = {choice.lower(): choice for choice in valid}
    nearest = difflib.get_close_matches(word.lower(), folded, n=1)
    if nearest:
        return f"did you mean {folded[nearest[0]]}?"
    return f"choose from {listing(valid, most=30)}"


def listing(names: Iterable[str], most: int = 12) -> str:
    """Join names with commas for a message. Those beyond the first `most` are only counted."""
    items = list(names)
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown


def require_type(name: str, value: object, kind: type, remedy: str) -> None:
    """Raise an error that ends in the `remedy`, unless an argument is of the given type.

    It serves the public API, where a model, its path and its problem are easily mixed up.
    """
    if not isinstance(value, kind):
        raise SchedulerError(
            f"{name} must be a {kind.__name__}, not a {type(value).__name__}; {remedy}"
        )


def located(error: Exception) -> str:
    """Describe an exception from a plugin, with the first file and line outside this package."""
    own = os.path.dirname(__file__) + os.sep
    frames = traceback.extract_tb(error.__traceback__)
    frame = next((frame for frame in frames if not frame.filename.startswith(own)), None)
    return f"{error!r} at {frame.filename}:{frame.lineno}" if frame else repr(error)
