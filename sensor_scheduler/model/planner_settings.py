"""The planner's settings. Those in `TUNABLE` are also node parameters and launch arguments."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import ModelError
from sensor_scheduler.model import plugins
from sensor_scheduler.model.syntax.entry import Entry, entry_of

MAX_HORIZON = 10_000
BUDGET_SHARE = 0.3  # The share of the tick that a live decision gets by default.


def _optional(entry: Entry, **limits: Any) -> float | None:
    """Read a number within these limits, or None if the entry is empty or says "none"."""
    return None if entry.text("").lower() in ("", "none") else entry.number(**limits)


FILTER_GOALS = ("goal.accuracy", "goal.power")  # The filter copies the scheduler's values of these.
# Per setting that can change while a node runs: the function that reads it, and its description.
TUNABLE: dict[str, tuple[Callable[[Entry], Any], str]] = {
    "policy": (
        lambda entry: entry.text(choices=plugins.registered(plugins.POLICIES)),
        "Who decides: receding, threshold, paced, fixed_rate, greedy, round_robin, random, "
        "periodic, all, or a plugin",
    ),
    "horizon": (
        lambda entry: entry.integer(least=1, most=MAX_HORIZON),
        "Slots that each plan looks ahead",
    ),
    "epsilon": (
        lambda entry: entry.number(least=0.0),
        "The search stops refining once it reaches this epsilon",
    ),
    "absolute": (Entry.flag, "Use the paper's epsilon, in units of variance, not the relative one"),
    "budget": (
        lambda entry: entry.number(least=0.0),
        f"Seconds per decision, less than the tick; 0 means {BUDGET_SHARE} of the tick",
    ),
    "terminal_cost": (Entry.flag, "Charge the last covariance of a plan for what follows it"),
    "goal.accuracy": (
        lambda entry: _optional(entry, least=0.0) or None,
        "Keep the weighted error at or below this, for the least cost; none lifts it",
    ),
    "goal.power": (
        lambda entry: _optional(entry, positive=True),
        "Spend at most this much cost a second; none lifts it",
    ),
    "goal.reserve": (
        lambda entry: _optional(entry, least=0.0),
        "The cost that any stretch may spend beyond that power",
    ),
}


class Goal(NamedTuple):
    """What the user asks for: an accuracy, a power, or both. It is false if there is neither."""

    accuracy: float | None = None  # the most that sqrt(trace(W S)) may be
    power: float | None = None  # cost per second
    reserve: float | None = None  # the cost that may be spent beyond that; None for the default

    def __bool__(self) -> bool:
        return bool(self.accuracy or self.power)


@dataclass(frozen=True, eq=False)
class PlannerSettings:
    """The `planner` section of a model file. Each field is the key of the same name."""

    state_weights: Floats
    step_weights: Floats | None = None
    policy: str = "receding"
    horizon: int = 10
    epsilon: float = 0.01
    absolute: bool = False
    budget: float = 0.0
    terminal_cost: bool = True
    work: float = 5e6  # arithmetic operations per decision offline, where runs must repeat exactly
    allow_idle: bool = False
    per_slot: int = 1
    exclusive: tuple[tuple[str, ...], ...] = ()
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)
    minimise: str = "prediction"  # or "estimate": the error right after a slot's readings
    goal: Goal = field(default_factory=Goal)
    path: str | None = None  # the nav_msgs/Path topic on which the robot announces its route

    @property
    def may_idle(self) -> bool:
        """Whether a slot may stay empty, which a goal always allows."""
        return self.allow_idle or bool(self.goal)

    def value_of(self, name: str) -> Any:
        """Return the tunable setting of this name, or empty text if it is not set."""
        value = operator.attrgetter(name)(self)
        return "" if value is None else value

    def seconds(self, tick: float) -> float:
        """Return the time that a live decision may take, for a model with this tick."""
        return self.budget or BUDGET_SHARE * tick

    def changed(self, tick: float, **values: object) -> PlannerSettings:
        """Return a copy with some tunable settings replaced, each checked as it is in a file."""
        given = entry_of("", {key: str(value) for key, value in values.items()})
        return with_tunables(self, given.allow(TUNABLE).children(), tick)


def refuse_misspelt_goals(values: Entry) -> None:
    """Raise an error for a parameter that looks like a misspelt key of the goal.

    Other unknown keys pass, since they may be meant for other nodes that share the parameters.
    """
    goals = [name for name in TUNABLE if name.startswith("goal.")]
    for key, entry in values.children().items():
        words = re.findall(r"[a-z]+", key.lower().removeprefix("planner."))
        if key in goals or len(words) != 2:
            continue
        for goal in goals:
            if all(map(_is_typo_of, words, goal.split("."))):
                raise entry.error(f"is not a known key; did you mean {goal}?")


def _is_typo_of(word: str, meant: str) -> bool:
    """Return whether a word is close to the one meant in its letters, start and length."""
    alike = SequenceMatcher(None, word, meant).ratio() >= 0.75
    return alike and word[0] == meant[0] and abs(len(word) - len(meant)) <= 1


def with_tunables(
    settings: PlannerSettings, entries: dict[str, Entry], tick: float
) -> PlannerSettings:
    """Return the settings with the `TUNABLE` keys in `entries` read, checked and applied."""
    values = {key: TUNABLE[key][0](entry) for key, entry in entries.items()}
    goal = {key.removeprefix("goal."): values.pop(key) for key in entries if "." in key}
    tuned = replace(settings, goal=settings.goal._replace(**goal), **values)
    if tuned.budget >= tick:
        raise entries["budget"].error(
            f"is {tuned.budget:g} s, but must be below the tick, {tick:g} s"
        )
    if tuned.step_weights is not None and len(tuned.step_weights) != tuned.horizon:
        raise ModelError(
            f"horizon cannot be {tuned.horizon}: the model's planner.step_weights has "
            f"{len(tuned.step_weights)} numbers, one per slot"
        )
    return tuned
