"""Signs that the estimate is not to be trusted, in the words that live nodes and replays share."""

from __future__ import annotations

from typing import Any

import numpy as np

from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.decoding.differences import FIRST_POSE
from sensor_scheduler.runtime.estimation.bank import Bank
from sensor_scheduler.runtime.estimation.rivals import Trial
from sensor_scheduler.runtime.slots import nanoseconds

OUTLIER, FROZEN, BEFORE_START = "outlier", "frozen", "from before the start"
KINDS = ("frozen", "repeats", "lost", "rejected", "bias", "scatter", "calm", "rate")
_BLOCK, _LEAST = 100, 30  # Readings that are judged together, and the fewest at the end of a log.
_STREAK, _STREAK_SECONDS = 5, 0.75
_REPEATS, _UNHEARD_OF = 10, 0.004  # In a row, from a sensor that had none in fifty readings.
_REJECTED = 0.25  # Of a block.
_BIAS, _SCATTER, _CLIP = 1.5, 2.0, 4.0  # Standard deviations of the innovation.
_CALM = 0.15  # Standard deviations of the sensor's stated noise.
_FASTER = 3.0  # Than an always-on sensor's stated rate.
_LINGER = 10.0  # Seconds for which an event counts as a standing doubt.
_CHECK = "its geometry, mount, units, time_offset and R"


def refusal(name: str, reason: str) -> str:
    """The warning for a reading that was not fused; empty where only a run of them means anything."""
    usual = reason in (OUTLIER, FROZEN, BEFORE_START, FIRST_POSE)
    return "" if usual else f"{name}: rejecting readings: {reason}"


class Monitor:
    """`standing` holds each sensor's present doubts by kind, and `raised` all there have been."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.standing: dict[str, dict[str, str]] = {name: {} for name in model.sensors}
        self.raised: dict[tuple[str, str], str] = {}
        self._rejected_parts = {name: [0] * s.size for name, s in model.sensors.items()}
        # Per reading: whether each part was used, its score and its sigma; R; and if it is a repeat.
        self._blocks: dict[str, list[tuple[Any, ...]]] = {name: [] for name in model.sensors}
        # Since the start and per part: how many were no repeat, and their squared errors over R.
        self._calm = {name: np.zeros((2, s.size)) for name, s in model.sensors.items()}
        self._streaks: dict[str, tuple[int, int]] = {}  # rejections in a row, and since when
        self._gave_way: dict[str, int] = {}

    def note(self, bank: Bank, name: str, stamp: int, trial: Trial | None) -> None:
        """Take note of the leader's trial of a reading, or that there was none."""
        if trial is None:
            self.standing[name].pop("repeats", None)
            self.raised.pop((name, "repeats"), None)
            self._blocks[name] = []  # Its repeats are taken back, and say nothing of an offset.
            self._raise(
                name,
                "frozen",
                f"{name}: is frozen: it repeats one value while the state changes, and is ignored "
                "until that value changes; check its driver",
            )
            return
        block, habits, update = self._blocks[name], bank.habits[name], trial.update
        block.append((update[2:5], trial.stated, habits.run, stamp))
        if self.standing[name] or name in self._streaks or not all(update.used):
            self._note_streak(bank, name, stamp, update.used)
        if (
            habits.run >= _REPEATS
            and habits.stuck
            and habits.news < _UNHEARD_OF
            and not (all(update.used) and any(other.at_rest for other in bank.habits.values()))
        ):
            self._raise(
                name,
                "repeats",
                f"{name}: repeats one value exactly, as it never did before; it may be frozen, so "
                "check its driver",
            )
        if cause := bank.gave_way_to:
            self._gave_way[cause] = stamp
            self._raise(
                cause,
                "lost",
                f"{cause}: the filter was lost and gave way to it; unless the robot was moved, "
                f"check x0, P0 and process_noise, and {_CHECK}",
            )
        if len(block) == _BLOCK:
            self._judge(bank, name)
            self._judge_calm(name, 3 * _BLOCK)

    def parts(self, name: str) -> dict[str, int]:
        """How often each part was left out of a reading that was otherwise fused."""
        counts = zip(self._model.sensors[name].model.parts, self._rejected_parts[name], strict=True)
        return {part: count for part, count in counts if count}

    def close(self, bank: Bank) -> None:
        """Judge what is left at the end of a log."""
        for name, block in self._blocks.items():
            if len(block) >= _LEAST:
                self._judge(bank, name)
            self._judge_calm(name, _BLOCK // 2)

    def _note_streak(self, bank: Bank, name: str, stamp: int, used: list[bool]) -> None:
        standing = self.standing[name]
        standing.pop("frozen", None)
        if not bank.habits[name].run:
            standing.pop("repeats", None)
        if abs(stamp - self._gave_way.get(name, stamp)) > nanoseconds(_LINGER):
            standing.pop("lost", None)
        count, since = self._streaks.pop(name, (0, stamp))
        if all(used):
            if count:
                standing.pop("rejected", None)
            return
        self._streaks[name] = count + 1, since
        for i, believed in enumerate(used):
            self._rejected_parts[name][i] += any(used) and not believed
        if count + 1 >= _STREAK and stamp - since >= nanoseconds(_STREAK_SECONDS):
            self._raise(name, "rejected", self._rejection(bank, name, [not u for u in used]))

    def _judge(self, bank: Bank, name: str) -> None:
        verdicts, noises, runs, stamps = zip(*self._blocks[name], strict=True)
        self._blocks[name] = []
        self._judge_rate(name, (len(stamps) - 1) * 1e9 / max(max(stamps) - min(stamps), 1))
        used, scores, sigmas = np.array(verdicts).transpose(1, 0, 2)
        scores, sigmas = (np.where(used, a, 0.0) for a in (scores.clip(-_CLIP, _CLIP), sigmas))
        fresh = used * (np.array(runs) == 0)[:, None]
        errors = (scores * sigmas) ** 2 / np.diagonal(noises, axis1=1, axis2=2)
        self._calm[name] += fresh.sum(axis=0), (fresh * errors).sum(axis=0)
        for kind in ("rejected", "bias", "scatter"):
            self.standing[name].pop(kind, None)
        believed = used.sum(axis=0)
        if any(often := (believed < (1 - _REJECTED) * len(used)).tolist()):
            self._raise(name, "rejected", self._rejection(bank, name, often))
            return
        bias = (np.abs(scores.sum(axis=0)) / believed).tolist()
        scatter = np.sqrt((scores**2).sum(axis=0) / believed).tolist()
        if max(bias) > _BIAS:
            flags = [value > _BIAS for value in bias]
            self._raise(
                name,
                "bias",
                f"{self._label(name, flags)}: disagrees with {self._peers(bank, name, flags)} by "
                f"{max(bias):.1f} sigma on average; check the offset, scale and mount of each, or "
                "use differential for a pose that drifts",
            )
        elif max(scatter) > _SCATTER:
            self._raise(
                name,
                "scatter",
                f"{self._label(name, [value > _SCATTER for value in scatter])}: innovations are "
                f"{max(scatter):.1f} times as large as expected, so the stated error is too small; "
                "raise its R or the process_noise, or check its mount and time_offset",
            )

    def _judge_rate(self, name: str, rate: float) -> None:
        """It only matters where the planner weighs a reading against its price."""
        model, sensor = self._model, self._model.sensors[name]
        priced = any(model.sensors[other].cost for other in model.scheduled)
        self.standing[name].pop("rate", None)
        if priced and sensor.always_on and rate * model.tick > _FASTER * sensor.per_slot:
            self._raise(
                name,
                "rate",
                f"{name}: the planner counts on {sensor.per_slot / model.tick:.3g} readings a "
                f"second, but gets more, and so misjudges the other sensors; set rate: {rate:.3g}",
            )

    def _judge_calm(self, name: str, least: int) -> None:
        """Over the whole run, since errors that drift are calm for long stretches."""
        readings, errors = self._calm[name]
        self.standing[name].pop("calm", None)
        self.raised.pop((name, "calm"), None)
        if (
            len(readings)
            and min(readings) >= least
            and (calm := max(errors / readings) ** 0.5) < _CALM
        ):
            self._raise(
                name,
                "calm",
                f"{name}: innovations are only {calm:.2g} of its stated noise; its R is too "
                "large (it is a variance), or its readings are already filtered",
            )

    def _rejection(self, bank: Bank, name: str, flags: list[bool]) -> str:
        datum = ", and filter.datum" * self._model.sensors[name].source.type.endswith("NavSatFix")
        return (
            f"{self._label(name, flags)}: most readings are outliers for a time: it disagrees with "
            f"{self._peers(bank, name, flags)}; unless that is a passing fault, check {_CHECK}{datum}"
        )

    def _label(self, name: str, flags: list[bool]) -> str:
        parts = self._model.sensors[name].model.parts
        chosen = (f"{name}.{part}" for part, flag in zip(parts, flags, strict=True) if flag)
        return name if all(flags) else listing(chosen)

    def _peers(self, bank: Bank, name: str, flags: list[bool]) -> str:
        """The sensors that see the same states, and else any that the prediction rests on."""
        seen = bank.views[name].sees[flags].any(axis=0)
        others = [view.sensor.name for view in bank.trusted() if view.sensor.name != name]
        peers = [other for other in others if bank.views[other].sees[:, seen].any()]
        return listing(peers) or "the motion" + f" from {listing(others)}" * bool(others)

    def _raise(self, name: str, kind: str, text: str) -> None:
        self.standing[name][kind] = text
        self.raised.setdefault((name, kind), text)
