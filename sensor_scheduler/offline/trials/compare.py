"""Every policy on the same log or the same seeds, and whether planning pays."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model import plugins
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.recording import Progress
from sensor_scheduler.offline.trials.score import LOST_ADVICE, Blocks, Score

BUILT_IN = ("receding", "greedy", "round_robin", "random", "periodic", "all")
PRICE_FACTORS = (0.1, 0.3, 3.0, 10.0)

# Runs a model once per seed, or once on the log. It is told whether this is the planner's own run.
Trial = Callable[[Model, bool, Progress], list[Score]]


@dataclass(frozen=True)
class Row:
    """One policy's runs. There are none if it `failed`."""

    policy: str
    scores: Sequence[Score]
    failed: str = ""

    def mean(self, quantity: str) -> float | None:
        """The mean per slot of one of a score's `Blocks`."""
        means = [getattr(score, quantity).mean for score in self.scores]
        return None if not means or None in means else float(np.mean(means))

    @property
    def rmse(self) -> float | None:
        mean = self.mean("squared_error")
        return None if mean is None else math.sqrt(mean)

    @property
    def error(self) -> float:
        """The RMSE, or without truth the one that the filter expects."""
        return math.sqrt(self.mean("variance") or 0.0) if self.rmse is None else self.rmse

    def share(self, sensor: str) -> float:
        return sum(s.granted[sensor] for s in self.scores) / sum(s.slots for s in self.scores)

    def energy(self, model: Model) -> float:
        """Per slot, at this model's prices; or the number of readings, if it has none."""
        if not is_priced(model):
            return sum(self.share(name) for name in model.scheduled)
        return float(np.mean([score.energy(model) for score in self.scores]))


@dataclass(frozen=True)
class Comparison:
    model: Model
    rows: dict[str, Row]
    trade_off: list[Row]  # the search at other prices, with idling allowed
    verdict: str


def is_priced(model: Model) -> bool:
    return any(sensor.cost or sensor.warmup_cost for sensor in model.sensors.values())


def compare(model: Model, trial: Trial, progress: Progress) -> Comparison:
    policies = list(dict.fromkeys([*BUILT_IN, *plugins.registered(plugins.POLICIES)]))
    done, total = 0, len(policies) + len(PRICE_FACTORS)

    def run(label: str, variant: Model) -> Row:
        nonlocal done
        own = label == "receding"
        try:
            return Row(label, trial(variant, own, lambda share: progress((done + share) / total)))
        except SchedulerError as error:
            if own:  # It runs first, so a bad log ends the comparison here.
                raise
            return Row(label, (), str(error))
        finally:
            done += 1

    rows = {policy: run(policy, model.with_planner(policy=policy)) for policy in policies}
    # Free sensors get a price in proportion to the error that they leave.
    unit = 5 * (rows["receding"].mean("objective") or 0.0)
    others = [run(f"price x{factor:g}", _repriced(model, factor, unit)) for factor in PRICE_FACTORS]
    verdict = _verdict(rows["receding"], rows["round_robin"], is_priced(model))
    if any(score.lost for policy in ("receding", "round_robin") for score in rows[policy].scores):
        verdict += f" Do not rely on this: {LOST_ADVICE}."
    return Comparison(model, rows, [row for row in others if row.scores], verdict)


def _repriced(model: Model, factor: float, unit: float) -> Model:
    priced = is_priced(model)
    sensors = {
        name: replace(
            s, cost=factor * (s.cost if priced else unit), warmup_cost=factor * s.warmup_cost
        )
        for name, s in model.sensors.items()
    }
    planner = replace(model.planner, policy="receding", allow_idle=True)
    return replace(model, sensors=sensors, planner=planner)


def _verdict(planned: Row, baseline: Row, priced: bool) -> str:
    if not baseline.scores:
        return f"Planning works here and round robin does not: {baseline.failed}."
    measured = planned.rmse is not None
    quantity = "realised" if measured else "objective"
    what = ("measured" if measured else "expected") + " squared error" + " plus energy" * priced
    ours, theirs = (
        _samples([getattr(s, quantity) for s in row.scores]) for row in (planned, baseline)
    )
    reference = baseline.mean(quantity)
    if len(ours) < 3 or not reference:
        return "The run is too short, or its error too small, to say whether planning beats round robin."
    gain = 100 * (1 - (planned.mean(quantity) or 0.0) / reference)
    spread = np.std(theirs - ours, ddof=1) / math.sqrt(len(ours)) * stdtrit(len(ours) - 1, 0.975)
    scatter = 100 * float(spread) / reference
    significant = abs(gain) > max(scatter, 0.1)
    if significant:
        opening = (
            "Planning beats round robin here" if gain > 0 else "Round robin beats planning here"
        )
    else:
        opening = "Planning does not clearly beat round robin here"
    over = "seeds" if len(planned.scores) > 2 else "stretches of the run"
    return (
        f"{opening}: with planning, the {what} is {abs(gain):.1f} % {'lower' if gain > 0 else 'higher'}. "
        f"That difference is {'larger' if significant else 'no larger'} than the scatter "
        f"({scatter:.1f} %, the 95 % interval over {len(ours)} {over})."
    ) + ("" if measured else " Without truth this is only what the model expects.")


def _samples(runs: list[Blocks]) -> np.ndarray:
    """Values that are close to independent: one per seed, or one per long stretch of a run."""
    return np.array(
        [run.mean for run in runs if run.count]
        if len(runs) > 2
        else [m for run in runs for m in run.means]
    )
