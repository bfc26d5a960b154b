"""Works out each node's parameters from arguments and parameter files, before any node starts.

The nodes are handed these values and not the files, so what was checked is what runs.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.loader import load_model
from sensor_scheduler.model.frame_names import FRAMES, read_frame, with_frames
from sensor_scheduler.model.planner_settings import FILTER_GOALS, TUNABLE, refuse_misspelt_goals
from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.syntax.entry import Entry, entry_of
from sensor_scheduler.nodes.starting.parameter_file import Section, read_sections
from sensor_scheduler.runtime.gating.gate import FALLBACKS, split_names

# For each parameter's name, the function that checks and converts its value.
Readers = Mapping[str, Callable[[Entry], Any]]

LONGEST_TOLERANCE = 1e6  # Seconds.
LOG_LEVELS = ("debug", "info", "warn", "error", "fatal")
_SEED: Readers = {"seed": lambda entry: entry.integer(most=2**32)}
# The nodes work together only if they agree on these.
_AGREED: Readers = {
    "model": Entry.text,
    "use_sim_time": Entry.flag,
    **dict.fromkeys(FRAMES, read_frame),
}
_COMMON: Readers = {
    **_AGREED,
    "autostart": Entry.flag,
    "start_type_description_service": Entry.flag,
}
_OWN: dict[str, Readers] = {
    "scheduler": {name: read for name, (read, _) in TUNABLE.items()} | {"triggers": Entry.flag},
    "gate": {
        "sensors": lambda entry: ",".join(split_names(str(entry.plain()))),
        "fallback": lambda entry: entry.text(choices=FALLBACKS),
    },
    "filter": {
        "publish_tf": Entry.flag,
        "odom_topic": Entry.text,
        "transform_tolerance": lambda entry: entry.number(least=0.0, most=LONGEST_TOLERANCE),
        **{name: TUNABLE[name][0] for name in FILTER_GOALS},
    },
    "simulator": _SEED,
    "beacon": _SEED,
    "route": {},
}
# All parameters of each kind of node.
PARAMETERS = {kind: {**_COMMON, **own} for kind, own in _OWN.items()}


def read_log_level(text: str) -> str:
    """Return a valid log level in lower case, or empty text if none is given."""
    return text and entry_of("log_level", text.lower()).text(choices=LOG_LEVELS)


class NodeSettings:
    """The parameters of all nodes of one launch.

    An argument overrides `params_file`, which overrides the sections `inherited` from a parent
    launch file. An argument that is None or empty overrides nothing.
    """

    def __init__(
        self,
        arguments: Mapping[str, object],
        params_file: str = "",
        namespace: str = "",
        inherited: Sequence[Section] = (),
    ) -> None:
        self._arguments, self._inherited = arguments, inherited
        self._namespace, self._file = f"/{namespace.strip('/')}", params_file
        self._sections = read_sections(Path(os.path.expanduser(params_file))) if params_file else []
        gates = (s.nodes.rpartition("/")[2] for s in self._sections)
        self._names = [*_OWN, *(name for name in gates if name.startswith("gate_"))]

    def model_path(self) -> str:
        """Return the path or the name of the model, or empty text if nothing names one."""
        return self._agreed("model")[0] or ""

    def model(self) -> Model:
        """Load the model, with the frames that the settings give."""
        if not self.model_path():
            raise SchedulerError("no model is given, as an argument or in a parameter file")
        frames = {key: self._agreed(key)[1] for key in FRAMES}
        return with_frames(load_model(self.model_path()), frames)

    def parameters(self, model: Model, kind: str, name: str = "") -> dict[str, Any]:
        """Return the parameters that are given for a node, checked and converted to their types.

        A section applies if it names the node's `kind` or its own `name`. An unknown key is an
        error, except under a wildcard, where it may be meant for another package. A misspelt goal
        is an error there too.
        """
        readers, names = PARAMETERS[kind], (kind, name or kind)
        for section in self._covering(self._sections, names):
            if not section.is_shared:
                section.values.allow(readers)
        if kind == "scheduler":
            for section in self._covering([*self._inherited, *self._sections], names):
                refuse_misspelt_goals(section.values)
        values = {
            key: (self._agreed(key) if key in _AGREED else self._find(key, read, names))[0]
            for key, read in readers.items()
        }
        if kind == "filter":  # Its goal is the scheduler's, unless it is given one.
            for key in FILTER_GOALS:
                if values[key] is None:
                    values[key] = self._find(key, readers[key], ["scheduler"])[0]
        values["model"] = os.path.abspath(model.path)
        return {key: value for key, value in values.items() if value is not None}

    def warning(self) -> str:
        """Return a warning if any of the parameter file has no effect, and else empty text."""
        sections = self._covering(self._sections, self._names)
        if self._file and not sections:
            return f"{self._file} has no section for our nodes in the namespace {self._namespace}"
        known = {key for readers in PARAMETERS.values() for key in readers}
        unknown = ", ".join(sorted({k for s in sections for k in s.values.children()} - known))
        return unknown and f"{self._file} sets {unknown}, which none of our nodes takes"

    def _covering(self, sections: Sequence[Section], names: Sequence[str]) -> list[Section]:
        """Return the sections that apply to a node of any of these names."""
        return [s for s in sections if any(s.covers(self._namespace, name) for name in names)]

    def _find(
        self, key: str, read: Callable[[Entry], Any], names: Sequence[str]
    ) -> tuple[Any, Entry]:
        """Return the value of `key` that wins for a node with these names, and its entry.

        Without one, return None and an empty entry. A relative `model` is looked for beside its
        parameter file first.
        """
        given = Section("/**", entry_of("", {key: self._arguments.get(key)}))
        for section in reversed(self._covering([*self._inherited, *self._sections, given], names)):
            if (entry := section.values[key]).plain() not in (None, ""):
                value = read(entry)
                if value is None and key.startswith("goal."):
                    value = "none"  # This lifts the model's goal, where None would leave it.
                if key == "model" and os.path.isfile(beside := section.folder / value):
                    value = os.path.abspath(beside)
                return value, entry
        return None, entry_of(key, None)

    def _agreed(self, key: str) -> tuple[Any, Entry]:
        """Find a value that holds for all nodes, whichever it is given for.

        Two values are an error.
        """
        found = dict(self._find(key, _AGREED[key], [name]) for name in self._names)
        found.pop(None, None)
        if len(found) > 1:
            (one, entry), (other, _), *_ = found.items()
            raise entry.error(f"is {one}, but {other} for another node; they must agree")
        return found.popitem() if found else (None, entry_of(key, None))
