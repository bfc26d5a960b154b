"""Marks and finds the placeholders that `init` writes where a recording cannot tell a value.

Each is repeated in a comment on its line, so changing the value is enough to end the warning.
"""

from __future__ import annotations

from collections.abc import Iterator

_MARK, _VERB = "# TODO: ", " stands in for "


def todo(value: str, meaning: str) -> str:
    """Return the text after a key's colon, for a placeholder that the user must replace."""
    return f"{value}  {_MARK}{value}{_VERB}{meaning}"


def open_todos(text: str, source: str) -> Iterator[str]:
    """Yield a warning for each placeholder in a file's text that is still as it was drafted."""
    if _MARK not in text:
        return
    for number, line in enumerate(text.split("\n"), 1):
        setting, _, comment = line.partition(_MARK)
        key, _, value = (part.strip() for part in setting.partition(":"))
        drafted, found, meaning = comment.partition(_VERB)
        if found and key.isidentifier() and "".join(value.split()) == "".join(drafted.split()):
            yield (
                f"{source}:{number}: {key} is still the TODO {value}; give {meaning.strip()[:200]}, "
                "or delete the comment if it is right"
            )
