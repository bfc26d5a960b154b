"""The interface of a policy, and calls to one that turn its faults into clear errors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.errors import SchedulerError, located, suggest
from sensor_scheduler.model import plugins
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.policies.constraints import can_hold
from sensor_scheduler.runtime.preview.preview import Preview
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.simple_rule import SimpleRule


@dataclass(frozen=True, eq=False)
class Situation:
    """All that a policy is told about the slot that it has to decide."""

    slot: int
    mean: Floats  # expected at the start of that slot, after the grants already issued
    covariance: Floats
    problem: Problem  # from that slot on, with the constraints as they stand
    deadline: float | None  # on `time.monotonic`; None in replay, which must repeat exactly
    _: KW_ONLY  # The rest is not public. It is what the scheduler found out on the way.
    rotation: list[int] | None = None  # round robin's actions, if they proved feasibility
    ignoring_quarantine: Bools | None = None  # `rules.available`, if no sensor were down
    rule: SimpleRule = SimpleRule()  # noqa: RUF009 - the goal, as the simple policies take it
    weight: float = 1.0  # what the goal has multiplied the step weights by
    ignoring_power: Bools | None = None  # `rules.available`, if there were no power limit
    preview: Preview | None = None  # if there are zones or a path, and the policy takes one

    @property
    def allowed(self) -> tuple[str, ...]:
        """The names of the scheduled sensors that are working, available and past their cooldown."""
        rules = self.problem.rules
        free = rules.available[0] & (-rules.last > rules.cooldown)
        free[self.problem.terms.always_on] = False
        return tuple(name for name, ok in zip(self.problem.names, free, strict=True) if ok)

    @property
    def problem_ignoring_power(self) -> Problem:
        """The problem, including the sensors that its first slot cannot pay for yet. Not public.

        A simple rule chooses from these, so that it waits for the best sensor instead of buying a
        worse one that is affordable now.
        """
        rules = self.problem.rules
        if self.ignoring_power is None:
            return self.problem
        return self.problem.with_parts(rules=rules._replace(available=self.ignoring_power))


class ComingReading(NamedTuple):
    """A reading that the policy expects to ask for, which is shown as a marker along the path."""

    slot: int
    sensor: str
    state: Floats  # the state that is expected in that slot


class Anticipated(NamedTuple):
    """What a policy expects beyond the granted slots: its readings, and any miss of the goal."""

    readings: Sequence[ComingReading] = ()
    warning: str = ""  # of a miss of the goal that no schedule can avoid


class Policy:
    """Decides which sensors get each slot. Subclass it and implement `decide`.

    In a live node, `prepare` and `decide` run on one worker thread. Greedy stands in if the policy
    is late, raises an error or breaks a constraint.
    """

    looks_ahead = True  # False if one slot of the problem is enough.
    constrained = True  # False only for a reference, such as `all`, that may ignore constraints.
    epsilon: float | None = None  # For diagnostics: the epsilon that the last search reached.
    takes_preview = False  # Neither this nor `anticipated` is public.
    anticipated = Anticipated()

    def __init__(self, model: Model) -> None:
        self.model = model

    def prepare(self) -> None:
        """Do any slow work that the first decision needs. Greedy decides in the meantime."""

    def decide(self, situation: Situation) -> Sequence[str] | None:
        """Return the names of the slot's sensors, an empty list to idle, or None to let greedy decide."""
        raise NotImplementedError(f"{type(self).__name__} does not implement decide")


def create_policy(model: Model) -> Policy:
    """Create the policy that `planner.policy` names, from its entry point."""
    factory = plugins.load_plugin(plugins.POLICIES, model.planner.policy, Policy)
    with _as_policy_error(model):
        return factory(model)


def prepare(policy: Policy) -> None:
    """Call the policy's `prepare`, and raise any failure as a `SchedulerError`."""
    with _as_policy_error(policy.model):
        policy.prepare()


def decide(policy: Policy, situation: Situation) -> Sequence[str] | None:
    """Call the policy's `decide`, and return its choice once that is checked.

    Raises:
        SchedulerError: The policy failed, or chose an unknown sensor or what the constraints forbid.
    """
    with _as_policy_error(policy.model):
        choice = policy.decide(situation)
        if choice is None:
            return None
        names = (choice,) if isinstance(choice, str) else tuple(choice)
        unknown = [name for name in names if name not in policy.model.scheduled]
    chose = f"the policy {policy.model.planner.policy} chose"
    if unknown:
        hint = suggest(str(unknown[0]), policy.model.scheduled)
        raise SchedulerError(f"{chose} {unknown[0]!r}, which is not a scheduled sensor; {hint}")
    if policy.constrained and not can_hold(situation.problem, names):
        raise SchedulerError(f"{chose} {list(names)}, which this slot may not hold")
    return names


@contextmanager
def _as_policy_error(model: Model) -> Iterator[None]:
    """Turn any exception into a `SchedulerError` that names the policy and the line at fault."""
    try:
        yield
    except SchedulerError:
        raise
    except Exception as error:
        raise SchedulerError(
            f"the policy {model.planner.policy} failed: {located(error)}"
        ) from error
