"""Whether planning pays, in words, or why that cannot be said."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import yaml

from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.matched_comparison import (
    SAME,
    MatchedComparison,
    allowance,
)
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, Setting
from sensor_scheduler.offline.runs.score import LOST_ADVICE, percent

TAKES_TURNS = (
    "the log itself takes turns among the sensors, so a policy would only score by falling in step "
    "with it; record with every sensor on, or lengthen the tick until a slot holds them all"
)
_FEWEST_SLOTS, _FEWEST_READINGS = 50, 10
_NEGLIGIBLE = 0.001  # A gain below this is none, however small the scatter.
_LONGEST_ADVICE = 400  # Characters of settings that a sentence can hold.
_NAMES = {
    "threshold": "the threshold",
    "paced": "the even pace",
    "greedy": "greedy",
    "fixed_rate": "tuned fixed rates",
    "round_robin": "round robin",
    "periodic": "the steady cycle",
}


class Verdict(NamedTuple):
    text: str
    advice: dict[str, Any] | None = None  # the keys of `planner` for the policy to use


def obstacle(model: Model, planned: PolicyRuns, everything: PolicyRuns) -> str:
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


def withheld(reason: str) -> Verdict:
    return Verdict(f"No verdict: {reason}.")


def verdict(contest: MatchedComparison) -> Verdict:
    """The finding against the best simple policy, its scatter, and the policy to use."""
    planned, rival = contest.planned, contest.best
    if planned.lost:
        return withheld(LOST_ADVICE)
    if rival is None:
        return _advised(
            contest,
            planned,
            f"Planning beats every simple policy here: it meets the accuracy goal in "
            f"{percent(planned.held or 0.0)} of the slots, at {planned.power:.3g} a second, and no "
            "simple policy could be tuned to meet it as often.",
        )
    name = _NAMES[rival.policy]
    if rival.lost:
        return withheld(f"with {name}, {LOST_ADVICE}")
    gain, scatter = contest.gain(rival), contest.scatter(rival)
    if scatter.half_width == math.inf:
        return withheld(
            "the run has too little truth, or too small an error or cost, to tell policies apart"
        )
    finding, doubt = (_on_energy if contest.on_energy else _on_error)(contest, rival)
    significant = abs(gain) > max(scatter.half_width, _NEGLIGIBLE)
    opening = "does not clearly beat"
    if significant and not doubt:
        opening = "beats" if gain > 0 else "loses to"
    sentences = [
        _unmet_goal(contest),
        f"Planning {opening} {name} here: {finding}.",
        f"That difference is {'larger' if significant else 'no larger'} than the scatter "
        f"({100 * scatter.half_width:.1f} %, the 95 % interval over {scatter.samples} "
        f"{scatter.over}){f', but {doubt}' if significant and doubt else ''}.",
        f"No other simple policy did better than {name}.",
        _left_out(contest),
        "Without truth this is only what the model expects." * (planned.rmse is None),
    ]
    # The simpler policy gets a draw. Planning keeps a lead that only the scatter puts in doubt.
    ahead = not doubt and gain > (0.0 if significant else SAME)
    return _advised(contest, planned if ahead else rival, " ".join(filter(None, sentences)))


def _on_error(contest: MatchedComparison, rival: PolicyRuns) -> tuple[str, str]:
    """The finding, and what else than planning could explain it, if anything could."""
    planned, gain = contest.planned, contest.gain(rival)
    more = rival.spending / planned.spending - 1 if planned.spending else 0.0
    terms, doubt = "at the same spending", ""
    if abs(more) > SAME:
        side = "more" if more > 0 else "less"
        terms = f"against a rival that spends {100 * abs(more):.0f} % {side}"
        allowed = more > 0 and rival.spending <= (1 + SAME) * allowance(contest.model, planned)
        if allowed:
            terms += ", within the power goal"
        # An error falls no faster than the spending rises, so this much may have been bought.
        elif gain * more < 0 and abs(gain) < abs(more):
            doubt = "the difference in spending could explain it"
    unit = planned.unit and f" {planned.unit}"
    return (
        f"{terms}, its {'expected' if planned.rmse is None else 'true'} error is "
        f"{100 * abs(gain):.1f} % {'lower' if gain > 0 else 'higher'} ({planned.error:.3g}{unit} "
        f"against {rival.error:.3g}{unit})"
    ), doubt


def _on_energy(contest: MatchedComparison, rival: PolicyRuns) -> tuple[str, str]:
    """As `_on_error`."""
    planned, gain = contest.planned, contest.gain(rival)
    return (
        f"it takes {100 * abs(gain):.1f} % {'less' if gain > 0 else 'more'} energy "
        f"({planned.power:.3g} against {rival.power:.3g} a second), and meets the accuracy goal in "
        f"{percent(planned.held or 0.0)} of the slots against {percent(rival.held or 0.0)}"
    ), "finer tuning of the rival could make it up" * (0 < gain <= contest.resolution)


def _unmet_goal(contest: MatchedComparison) -> str:
    if contest.on_energy or (held := contest.planned.held) is None:
        return ""
    within = " within the power goal" * bool(contest.model.planner.goal.power)
    return (
        f"The planner meets the accuracy goal in only {percent(held)} of the slots{within}, so the "
        "verdict is about the error."
    )


def _left_out(contest: MatchedComparison) -> str:
    if not (names := [_NAMES[n] for n, row in contest.rivals.items() if not contest.counts(row)]):
        return ""
    why = "meeting the goal less often" if contest.on_energy else "spending more"
    return f"Left out for {why}: {listing(names)}."


def _advised(contest: MatchedComparison, row: PolicyRuns, text: str) -> Verdict:
    """The verdict, ending with the keys of `planner` that give this row's runs."""
    model = contest.model
    setting = row.setting or Setting.of(model, row.policy)
    keys: dict[str, Any] = {"policy": setting.policy}
    if setting.options != model.planner.options:
        keys["options"] = {key: value for key, value in setting.options.items() if value}
    if setting.goal.power and not model.planner.goal.power:
        keys["goal"] = {"power": float(f"{setting.goal.power:.3g}")}
    elif setting.allow_idle and not model.planner.may_idle:
        keys["allow_idle"] = True
    written = yaml.safe_dump(keys, default_flow_style=True, sort_keys=False, width=2**30).strip()
    how = f", with these keys in planner: {written}" * (len(keys) > 1)
    if len(written) > _LONGEST_ADVICE:
        how = ", with the keys that --json gives under advice"
    return Verdict(f"{text} Use the policy {setting.policy}{how}.", keys)
