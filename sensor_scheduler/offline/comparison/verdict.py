"""Puts into words whether planning pays and which policy to use, or why that cannot be said."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import yaml

from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.matched_comparison import (
    SAME_SPENDING,
    MatchedComparison,
    Scatter,
    spending_limit,
)
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, Setting
from sensor_scheduler.offline.runs.error_metrics import DIVERGENCE_ADVICE
from sensor_scheduler.offline.runs.score import percent

TAKES_TURNS = (
    "the log itself takes turns among the sensors, so a policy would only score by falling in step "
    "with it; record with every sensor on, or lengthen the tick until a slot holds them all"
)
_FEWEST_SLOTS, _FEWEST_READINGS = 50, 10  # The least that a verdict needs, over all starts.
_NEGLIGIBLE = 0.001  # A gain below this is none, however small the scatter.
_LONGEST_ADVICE = 400  # Characters of settings that a sentence can hold.
_NAMES = {
    "threshold": "the threshold",
    "paced": "the policy paced",
    "greedy": "greedy",
    "fixed_rate": "tuned fixed rates",
    "round_robin": "round robin",
    "periodic": "the policy periodic",
}


class Verdict(NamedTuple):
    """The verdict in sentences, and the advised policy. There is no advice if the verdict is withheld."""

    text: str
    advice: dict[str, Any] | None = None  # the keys of `planner` for the policy to use


class _Outcome(NamedTuple):
    """How the planner fared against the best simple policy."""

    verb: str  # as in "Planning beats greedy"
    advises_planner: bool
    reason: str = ""  # for the advice, if there is no clear winner


_WIN = _Outcome("beats", advises_planner=True)
_LOSS = _Outcome("loses to", advises_planner=False)
_LIKELY_WIN = _Outcome(
    "does not clearly beat",
    advises_planner=True,
    reason=f"With a lead of over {100 * SAME_SPENDING:.0f} %, planning is still the better bet.",
)
_DRAW = _Outcome(
    "does not clearly beat",
    advises_planner=False,
    reason="Without a clear winner, the simpler policy is the better choice.",
)


def reason_to_withhold(model: Model, planned: PolicyRuns, everything: PolicyRuns) -> str:
    """Return why these runs can support no verdict, or an empty text if they can.

    `planned` are the planner's runs, and `everything` those of the policy `all`.
    """
    readings = sum(sum(score.usage.granted.values()) for score in planned.scores)
    slots = sum(score.errors.variance.count for score in planned.scores)
    if not model.scheduled:
        return "there is nothing to schedule, since every sensor is always on"
    if planned.diverged or everything.diverged:
        return DIVERGENCE_ADVICE
    if slots < _FEWEST_SLOTS:
        return f"the run is too short, with {slots} slots scored where {_FEWEST_SLOTS} are needed"
    if all(planned.share(name) > 1 - SAME_SPENDING for name in model.scheduled):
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
    """Return the verdict that says that there is none, and why."""
    return Verdict(f"No verdict: {reason}.")


def verdict(matched: MatchedComparison) -> Verdict:
    """Judge the planner against the best simple policy, and advise one of the two.

    A difference counts if it exceeds the scatter and nothing else could explain it. The planner is
    advised if it wins, or if it leads by over 2 % and only the scatter leaves that open.
    """
    if matched.planned.diverged:
        return withheld(DIVERGENCE_ADVICE)
    if (best := matched.best) is None:
        return _advised(matched, matched.planned, _no_match(matched.planned))
    if best.diverged:
        return withheld(f"with {_NAMES[best.policy]}, {DIVERGENCE_ADVICE}")
    if matched.scatter(best).half_width == math.inf:
        return withheld(
            "the run has too little truth, or too small an error or cost, to tell policies apart"
        )
    return _against(matched, best)


def _against(matched: MatchedComparison, best: PolicyRuns) -> Verdict:
    """Word the planner's difference from the best simple policy, and advise one of the two."""
    name, gain, scatter = _NAMES[best.policy], matched.gain(best), matched.scatter(best)
    finding, caveat = (_energy_finding if matched.on_energy else _error_finding)(matched, best)
    outcome = _outcome(gain, scatter, caveat)
    sentences = [
        _unmet_goal(matched),
        f"Planning {outcome.verb} {name} here: {finding}.",
        _significance(gain, scatter, caveat),
        f"No other simple policy did better than {name}.",
        _left_out(matched),
        "Without truth this is only what the model expects."
        if matched.planned.rmse is None
        else "",
        outcome.reason,
    ]
    advised = matched.planned if outcome.advises_planner else best
    return _advised(matched, advised, " ".join(filter(None, sentences)))


def _is_significant(gain: float, scatter: Scatter) -> bool:
    """Return whether a gain, or a loss, is larger than its scatter and not negligible."""
    return abs(gain) > max(scatter.half_width, _NEGLIGIBLE)


def _outcome(gain: float, scatter: Scatter, caveat: str) -> _Outcome:
    """Classify the planner's gain. With a `caveat`, something besides planning could explain it."""
    if caveat:
        return _DRAW
    if _is_significant(gain, scatter):
        return _WIN if gain > 0 else _LOSS
    return _LIKELY_WIN if gain > SAME_SPENDING else _DRAW


def _significance(gain: float, scatter: Scatter, caveat: str) -> str:
    """Say whether the gain exceeds its scatter, and if so, what else could explain it."""
    interval = (
        f"the scatter ({100 * scatter.half_width:.1f} %, the 95 % interval over {scatter.samples} "
        f"{scatter.over})"
    )
    if not _is_significant(gain, scatter):
        return f"That difference is no larger than {interval}."
    return f"That difference is larger than {interval}{caveat and f', but {caveat}'}."


def _no_match(planned: PolicyRuns) -> str:
    """Say that the planner wins because no simple policy is eligible."""
    return (
        f"Planning beats every simple policy here: it meets the accuracy goal in "
        f"{percent(planned.goal_met or 0.0)} of the slots, at {planned.power:.3g} a second, and no "
        "simple policy could be tuned to meet it as often."
    )


def _error_finding(matched: MatchedComparison, best: PolicyRuns) -> tuple[str, str]:
    """Word the difference in error. Also return what besides planning could explain it, if anything."""
    planned, gain = matched.planned, matched.gain(best)
    more = best.spending / planned.spending - 1 if planned.spending else 0.0
    terms, caveat = "at the same spending", ""
    if abs(more) > SAME_SPENDING:
        side = "more" if more > 0 else "less"
        terms = f"against a simple policy that spends {100 * abs(more):.0f} % {side}"
        allowed = more > 0 and best.spending <= (1 + SAME_SPENDING) * spending_limit(
            matched.model, planned
        )
        if allowed:
            terms += ", within the power goal"
        # An error falls no faster than the spending rises, so spending may explain this much.
        elif gain * more < 0 and abs(gain) < abs(more):
            caveat = "the difference in spending could explain it"
    unit = planned.unit and f" {planned.unit}"
    return (
        f"{terms}, its {'expected' if planned.rmse is None else 'true'} error is "
        f"{100 * abs(gain):.1f} % {'lower' if gain > 0 else 'higher'} ({planned.error:.3g}{unit} "
        f"against {best.error:.3g}{unit})"
    ), caveat


def _energy_finding(matched: MatchedComparison, best: PolicyRuns) -> tuple[str, str]:
    """Word the difference in energy. Also return what besides planning could explain it, if anything."""
    planned, gain = matched.planned, matched.gain(best)
    within_resolution = 0 < gain <= matched.resolution
    caveat = "finer tuning of the simple policy could make it up" if within_resolution else ""
    return (
        f"it takes {100 * abs(gain):.1f} % {'less' if gain > 0 else 'more'} energy "
        f"({planned.power:.3g} against {best.power:.3g} a second), and meets the accuracy goal in "
        f"{percent(planned.goal_met or 0.0)} of the slots against {percent(best.goal_met or 0.0)}"
    ), caveat


def _unmet_goal(matched: MatchedComparison) -> str:
    """Explain, if need be, why a model with an accuracy goal gets a verdict about the error."""
    if matched.on_energy or (held := matched.planned.goal_met) is None:
        return ""
    within = " within the power goal" if matched.model.planner.goal.power else ""
    return (
        f"The planner meets the accuracy goal in only {percent(held)} of the slots{within}, so the "
        "verdict is about the error."
    )


def _left_out(matched: MatchedComparison) -> str:
    """Name the simple policies that are not eligible, if there are any."""
    names = [_NAMES[n] for n, runs in matched.simple.items() if not matched.is_eligible(runs)]
    if not names:
        return ""
    why = "meeting the goal less often" if matched.on_energy else "spending more"
    return f"Left out for {why}: {listing(names)}."


def _advised(matched: MatchedComparison, runs: PolicyRuns, text: str) -> Verdict:
    """End the text with the policy of these runs, and the keys of `planner` that reproduce them."""
    model = matched.model
    setting = runs.setting or Setting.of(model, runs.policy)
    keys: dict[str, Any] = {"policy": setting.policy}
    if setting.options != model.planner.options:
        keys["options"] = {key: value for key, value in setting.options.items() if value}
    if setting.goal.power and not model.planner.goal.power:
        keys["goal"] = {"power": float(f"{setting.goal.power:.3g}")}
    elif setting.allow_idle and not model.planner.may_idle:
        keys["allow_idle"] = True
    written = yaml.safe_dump(keys, default_flow_style=True, sort_keys=False, width=2**30).strip()
    how = f", with these keys in planner: {written}" if len(keys) > 1 else ""
    if len(written) > _LONGEST_ADVICE:
        how = ", with the keys that --json gives under advice"
    return Verdict(f"{text} Use the policy {setting.policy}{how}.", keys)
