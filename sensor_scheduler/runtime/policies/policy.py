"""The interface of a policy, and calls to it that cannot be trusted to behave."""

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
    """What a policy decides on."""

    slot: int
    mean: Floats  # expected at the start of that slot, after the grants already issued
    covariance: Floats
    problem: Problem  # from that slot on, with the constraints as they stand
    deadline: float | None  # on `time.monotonic`; None in replay, which must repeat exactly
    _: KW_ONLY  # The rest is not public: what the scheduler found out on the way.
    rotation: list[int] | None = None  # round robin's actions, if it had to walk them
    offered: Bools | None = None  # availability per slot and sensor, were none of them benched
    rule: SimpleRule = SimpleRule()  # noqa: RUF009 - the goal, as the simple policies take it
    weight: float = 1.0  # what the goal has multiplied the step weights by
    unrationed: Bools | None = None  # availability, were the power goal able to pay for anything
    preview: Preview | None = None  # if there are zones or a path, and the policy takes one

    @property
    def allowed(self) -> tuple[str, ...]:
        """The scheduled sensors that are working, available and past their cooldown."""
        rules = self.problem.rules
        free = rules.available[0] & (-rules.last > rules.cooldown)
        free[self.problem.terms.always_on] = False
        return tuple(name for name, ok in zip(self.problem.names, free, strict=True) if ok)

    @property
    def unrationed_problem(self) -> Problem:
        """The problem with the sensors that the first slot cannot pay for yet. It is not public."""
        rules = self.problem.rules
        if self.unrationed is None:
            return self.problem
        return self.problem.with_parts(rules=rules._replace(available=self.unrationed))


class ComingReading(NamedTuple):
    slot: int
    sensor: str
    state: Floats  # that is expected then


class Anticipated(NamedTuple):
    """What a policy expects beyond the slots that are granted."""

    readings: Sequence[ComingReading] = ()
    warning: str = ""  # of a miss of the goal that no schedule can avoid


class Policy:
    """Decides who holds a slot. In a live node, `prepare` and `decide` run on one worker thread."""

    looks_ahead = True  # False if one slot of the problem is enough.
    constrained = True  # False only for a yardstick that may ignore the constraints.
    epsilon: float | None = None  # For diagnostics: how fine the last decision was.
    takes_preview = False  # Neither this nor `anticipated` is public.
    anticipated = Anticipated()

    def __init__(self, model: Model) -> None:
        self.model = model

    def prepare(self) -> None:
        """Slow work before the first decision. Greedy decides in the meantime."""

    def decide(self, situation: Situation) -> Sequence[str] | None:
        """The sensors for the slot, none for an idle one. None leaves the slot to greedy."""
        raise NotImplementedError(f"{type(self).__name__} does not implement decide")


def create_policy(model: Model) -> Policy:
    factory = plugins.load_plugin(plugins.POLICIES, model.planner.policy, Policy)
    with _blaming(model):
        return factory(model)


def prepare(policy: Policy) -> None:
    with _blaming(policy.model):
        policy.prepare()


def decide(policy: Policy, situation: Situation) -> Sequence[str] | None:
    """The policy's choice, or an error if it failed or chose what the constraints forbid."""
    with _blaming(policy.model):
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
def _blaming(model: Model) -> Iterator[None]:
    try:
        yield
    except SchedulerError:
        raise
    except Exception as error:
        raise SchedulerError(
            f"the policy {model.planner.policy} failed: {located(error)}"
        ) from error
