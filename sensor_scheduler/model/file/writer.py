"""Plain data back to a model file."""

from __future__ import annotations

from typing import Any

import yaml

from sensor_scheduler.model.syntax.entry import is_name


class _Dumper(yaml.SafeDumper):
    """The reader keeps scalars as text. They go back as they were typed, without added quotes."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


def _as_typed(dumper: Any, text: str) -> Any:
    tag = dumper.resolve(yaml.ScalarNode, text, (True, False))
    plain = tag.rpartition(":")[2] in ("int", "float", "bool")
    return dumper.represent_scalar(tag if plain else "tag:yaml.org,2002:str", text)


_Dumper.add_representer(str, _as_typed)


def to_yaml(document: dict[str, Any]) -> str:
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100)


def scalar(text: str) -> str:
    """A text on one line, in quotes wherever YAML could take it for something else."""
    if is_name(text) and yaml.safe_load(text) == text:
        return text
    quoted = yaml.safe_dump(text, default_style='"', width=2**30, allow_unicode=text.isprintable())
    return quoted.rstrip("\n")
