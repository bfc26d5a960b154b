"""Values that a draft made up, because the recording could not tell them.

Each repeats itself in a comment, so that changing the value is enough to settle it.
"""

from __future__ import annotations

from collections.abc import Iterator

_MARK, _VERB = "# TODO: ", " stands in for "


def todo(value: str, meaning: str) -> str:
    """The text after a key's colon, for a value that the user must replace."""
    return f"{value}  {_MARK}{value}{_VERB}{meaning}"


def open_todos(text: str, source: str) -> Iterator[str]:
    """A sentence for each such value that is still as it was drafted."""
    for number, line in enumerate(text.split("\n") if _MARK in text else (), 1):
        setting, _, comment = line.partition(_MARK)
        key, _, value = (part.strip() for part in setting.partition(":"))
        drafted, found, meaning = comment.partition(_VERB)
        if found and key.isidentifier() and "".join(value.split()) == "".join(drafted.split()):
            yield (
                f"{source}:{number}: {key} is still the TODO {value}; give {meaning.strip()[:200]}, "
                "or delete the comment if it is right"
            )
