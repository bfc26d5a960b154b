"""Whether planning pays, in words, or why that cannot be said."""

from __future__ import annotations

import math

from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.trials.rivals import SAME, Contest, spending
from sensor_scheduler.offline.trials.runs import Row
from sensor_scheduler.offline.trials.score import LOST_ADVICE

TAKES_TURNS = (
    "the log itself takes turns among the sensors, so a policy would only score by falling in step "
    "with it; record with every sensor on, or lengthen the tick until a slot holds them all"
)
_FEWEST_SLOTS, _FEWEST_READINGS = 50, 10
_NAMES = {
    "fixed_rate": "tuned fixed rates",
    "round_robin": "round robin",
    "periodic": "the steady cycle",
}


def obstacle(model: Model, planned: Row, everything: Row) -> str:
    """Why no rival need be run; empty if they should be."""
    readings = sum(sum(score.granted.values()) for score in planned.scores)
    slots = sum(score.variance.count for score in planned.scores)
    if not model.scheduled:
        return "there is nothing to schedule, since every sensor is always on"
    if planned.lost or everything.lost:
        return LOST_ADVICE
    if slots < _FEWEST_SLOTS:
        return f"the run is too short, with {slots} slots scored where {_FEWEST_SLOTS} are needed"
    if all(planned.share(name) > 1 - SAME for name in model.scheduled):
        return (
            "there is nothing to schedule, since every sensor can read in every slot; give a goal, "
            "or a cost and allow_idle"
        )
    if readings < _FEWEST_READINGS:
        return (
            f"planning took {readings} readings where {_FEWEST_READINGS} are needed; use a longer "
            "run, a stricter goal or lower costs"
        )
    return ""


def withheld(reason: str) -> str:
    return f"No verdict: {reason}."


def verdict(contest: Contest) -> str:
    planned, rival = contest.planned, contest.best
    name, measured = _NAMES[rival.policy], planned.rmse is not None
    if rival.lost:
        return withheld(f"with {name}, {LOST_ADVICE}")
    scatter, count = contest.scatter(rival) if rival.error else (math.inf, 0)
    if scatter == math.inf:
        return withheld(
            "the run has too little truth, or too small an error, to tell policies apart"
        )
    gain = contest.gain(rival)
    ours, theirs = (spending(contest.model, row) for row in (planned, rival))
    more = theirs / ours - 1 if ours else 0.0
    significant = abs(gain) > max(scatter, 0.001)
    # An error falls no faster than the spending rises, so this much may have been bought.
    bought = abs(more) > SAME and gain * more < 0 and abs(gain) < abs(more)
    if bought or not significant:
        opening = f"Planning does not clearly beat {name} here"
    else:
        opening = f"Planning {'beats' if gain > 0 else 'loses to'} {name} here"
    terms = "at the same spending"
    if abs(more) > SAME:
        terms = (
            f"against a rival that spends {100 * abs(more):.0f} % {'more' if more > 0 else 'less'}"
        )
    unit = planned.unit and f" {planned.unit}"
    over = "seeds" if len(planned.scores) > 2 else "stretches of the run"
    return (
        f"{opening}: {terms}, its {'true' if measured else 'expected'} error is "
        f"{100 * abs(gain):.1f} % {'lower' if gain > 0 else 'higher'} ({planned.error:.3g}{unit} "
        f"against {rival.error:.3g}{unit}). That difference is "
        f"{'larger' if significant else 'no larger'} than the scatter ({100 * scatter:.1f} %, the "
        f"95 % interval over {count} {over}). No other simple policy did better than {name}."
    ) + ("" if measured else " Without truth this is only what the model expects.")
