"""Writes plain data as the YAML of a model file."""

from __future__ import annotations

from typing import Any

import yaml

from sensor_scheduler.model.syntax.entry import is_name


class _Dumper(yaml.SafeDumper):
    """A dumper that writes no aliases, and writes scalars back as they were typed."""

    def ignore_aliases(self, data: Any) -> bool:
        """Write repeated values out in full."""
        return True


def _as_typed(dumper: Any, text: str) -> Any:
    """Represent text without quotes if it is a number or a flag, which the reader keeps as text."""
    tag = dumper.resolve(yaml.ScalarNode, text, (True, False))
    plain = tag.rpartition(":")[2] in ("int", "float", "bool")
    return dumper.represent_scalar(tag if plain else "tag:yaml.org,2002:str", text)


_Dumper.add_representer(str, _as_typed)


def to_yaml(document: dict[str, Any]) -> str:
    """Return a document as YAML, with its keys in order and its innermost lists inline."""
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100)


def scalar(text: str) -> str:
    """Return text as a one-line YAML scalar, quoted wherever it could be read as something else."""
    if is_name(text) and yaml.safe_load(text) == text:
        return text
    quoted = yaml.safe_dump(text, default_style='"', width=2**30, allow_unicode=text.isprintable())
    return quoted.rstrip("\n")
