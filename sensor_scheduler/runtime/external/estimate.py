"""Beliefs to plan from where the user's own estimator takes the place of our filter.

Its Odometry lacks some states, the covariance between pose and twist, and any word on which sensors
deliver. So the readings are followed too, for the covariance that the model expects of them. A
message rescales that covariance to the one it states, and the model carries it on from there.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats, covariance, square_root, symmetric
from sensor_scheduler.errors import listing
from sensor_scheduler.model.linearise import Lineariser
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import ACQUIRING, NOISE_MEMORY, UNHEARD, Belief
from sensor_scheduler.runtime.decoding.decoder import MAX_VALUE, Unusable, stamp_of
from sensor_scheduler.runtime.external.odometry import Block, read_odometry
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import SECOND, Slots

_PATIENCE = 3 * SECOND  # How old a message may be, how long a silence, and how long a disagreement.
# Factors between a stated variance and the model's: for a warning, and to be taken for a marker.
_DOUBTFUL, _ABSURD = 1e2, 1e6


class _Times(NamedTuple):
    stamp: int
    arrival: int

    def before(self, other: _Times) -> bool:
        return self.stamp <= other.stamp and self.arrival <= other.arrival


class _Past(NamedTuple):
    """A slot that is over."""

    expected: Floats  # the model's covariance at its start
    readings: dict[
        int, _Times
    ]  # each sensor's last; a late one counts for the slot that it came in


class ExternalEstimate:
    """Give it every message and reading, and ask for `belief` once a slot."""

    def __init__(self, model: Model, now: int) -> None:
        self._model, self._slots, self._lineariser = model, Slots(model), Lineariser(model, 1)
        self._sensors = list(model.sensors.values())
        self._index = {name: i for i, name in enumerate(model.sensors)}
        self._window = max(_PATIENCE, self._slots.window)
        self._slot, self._mean = self._slots.of(now), model.x0
        self._P = self._expected = model.P0
        self._past: dict[int, _Past] = {}
        self._readings: dict[int, dict[int, _Times]] = {}  # by slot
        self._messages: dict[int, tuple[_Times, Any]] = {}  # the newest that can serve each slot
        self._heard, self._noise = [UNHEARD] * len(self._sensors), [s.R for s in self._sensors]
        self._acquiring: dict[int, int] = {}
        self._arrived = self._agreed = now
        self._fused_before = self._slot  # The estimator has fused the readings of earlier slots.
        self._lags = self._ignores = False  # Whether it lacks readings; whether it never got one.
        self._log_ratios = np.zeros(len(model.states))  # Of its last variances to the model's.
        self._problems = dict.fromkeys(("stamp", "message", "robot", "covariance", "model"), "")
        self.used = 0  # messages planned from

    def hear(self, reading: Reading, now: int) -> str | None:
        """Take note of a reading that the estimator gets too. Returns why not, if it is of no use."""
        if isinstance(reading.value, str):
            if reading.value == ACQUIRING:
                slot = self._slots.of(min(reading.stamp, now))
                self._acquiring[self._index[reading.sensor]] = slot
            return reading.value
        if reason := self._slots.untimely(reading.stamp, now, self._slots.window):
            return reason
        i, slot = self._index[reading.sensor], self._slots.of(reading.stamp)
        self._readings.setdefault(max(slot, self._slot), {})[i] = _Times(reading.stamp, now)
        self._heard[i] = max(self._heard[i], slot)
        self._noise[i] = self._sensors[i].R if reading.noise is None else reading.noise
        return None

    def offer(self, message: Any, now: int) -> None:
        """Take the estimator's Odometry. Of those in a slot, only the newest is ever read."""
        stamp, self._arrived = stamp_of(message) or now, now
        if reason := self._slots.untimely(stamp, now, self._window):
            self._problems["stamp"] = (
                f"is ignored ({reason}): it is stamped {(stamp - now) / 1e9:+.3f} s from the "
                "clock; check use_sim_time and time synchronisation"
            )
            return
        unstamped = not stamp_of(message)
        self._problems["stamp"] = "is stamped zero, so its arrival time is used" * unstamped
        slot = self._slots.of(stamp) + 1
        if slot not in self._messages or self._messages[slot][0].stamp <= stamp:
            self._messages[slot] = _Times(stamp, now), message

    def belief(self, now: int) -> Belief:
        """At the start of the last slot whose past readings have had time to come."""
        slots = self._slots
        slot = max(slots.of(now - slots.delay), self._slot)
        for i, sensor in enumerate(self._sensors):
            if self._heard[i] < slot - slots.spanning(NOISE_MEMORY, 20):
                self._noise[i] = sensor.R
            self._lineariser.set_noise(i, self._noise[i])
        with np.errstate(all="ignore"):
            while self._slot < slot:
                self._end_slot()
            due = [self._messages.pop(key) for key in sorted(self._messages) if key <= slot]
            if due:
                self._adopt(*due[-1])
        if not max(np.abs(self._mean).max(), np.abs(self._P).max()) < LARGEST:
            self._mean, self._P = self._model.x0, self._model.P0
        heard, noise = list(self._heard), list(self._noise)
        variance = float(np.vdot(self._model.state_weights, self._P))
        return Belief(slot, self._mean, self._P, heard, noise, dict(self._acquiring), 1.0, variance)

    def problems(self, now: int) -> dict[str, str]:
        """By kind; empty where there is none."""
        silent = now - self._arrived > self._window
        found = dict.fromkeys(self._problems, "") if silent else self._problems
        found = found | {"silence": "is silent, so the model alone is planned from" * silent}
        return {
            kind: text and f"filter.external: {self._model.external} {text}"
            for kind, text in found.items()
        }

    def _end_slot(self) -> None:
        readings, roll = self._readings.pop(self._slot, {}), self._lineariser.roll
        self._past[self._slot] = _Past(self._expected, readings)
        self._past.pop(self._slot - self._slots.of(self._window) - 2, None)
        self._expected = roll(self._mean, self._expected, readings, arrived=True)[1]
        if not np.abs(self._expected).max() < LARGEST:
            self._expected = self._model.P0
        self._mean, self._P = roll(self._mean, self._P, readings, arrived=True)
        self._slot += 1

    def _adopt(self, sent: _Times, message: Any) -> None:
        """Start from the message at its stamp, and add the readings that it cannot have known."""
        model, roll, slot = self._model, self._lineariser.roll, self._slots.of(sent.stamp)
        if slot not in self._past:  # It is from before the start.
            return
        try:
            blocks = read_odometry(model, message)
        except Unusable as reason:
            self._problems["message"] = f"is ignored, because {reason}"
            return
        robot = message.child_frame_id.lstrip("/")
        self._problems["message"] = ""
        self._problems["robot"] = (
            f"describes the frame {robot[:60]!r}, which is taken for {model.robot_frame}; if they "
            "are alike, set filter.robot_frame"
        ) * (robot not in ("", model.robot_frame, model.world_frame))
        mean = self._mean.copy()
        for block in blocks:
            mean[block.states] = block.mean
        into = 0.0 if model.motion.discrete else sent.stamp % self._slots.tick / SECOND
        expected, unfused = self._match_lag(sent, mean, into, blocks)
        P = self._rescaled(expected, blocks, sent.arrival)
        P = roll(mean, P, unfused, arrived=True, seconds=0)[1]
        for later in range(slot, self._slot):
            news = [i for i, times in self._past[later].readings.items() if not times.before(sent)]
            mean, P = roll(mean, P, news, arrived=True, seconds=model.tick - into)
            into = 0.0
        self._mean, self._P, self.used = mean, P, self.used + 1

    def _match_lag(
        self, sent: _Times, mean: Floats, into: float, blocks: list[Block]
    ) -> tuple[Floats, list[int]]:
        """The model's covariance for a message, and the sensors whose readings it has yet to fuse.

        An estimator may fuse a reading up to `late_window` late, and stamp its output with the
        present time. Each slot from which on it may lack the scheduled readings is a hypothesis.
        The one is chosen under which its variances stand to the model's most as they did before.
        Once it has left a reading out for good, it gets no credit for any until it fuses one again.
        """
        last = self._slots.of(sent.stamp)
        oldest = max(self._fused_before, self._slots.of(sent.stamp - self._slots.window))
        lacking = [s for s in range(last, oldest - 1, -1) if self._scheduled_before(sent, s)]
        hypotheses = [
            self._expected_without(first, sent, mean, into) for first in (last + 1, *lacking)
        ]
        stated = np.full(len(mean), np.nan)
        for block in blocks:
            stated[block.states] = block.covariance.diagonal()
        logs = np.log([stated / P.diagonal() for P, _ in hypotheses])
        usable = (np.abs(logs) < np.log(_ABSURD)).all(axis=0)
        best = int(np.square(logs - self._log_ratios)[:, usable].sum(axis=1).argmin())
        self._log_ratios[usable] = logs[best, usable]
        expired = self._lags and self._fused_before < oldest
        self._ignores = (self._ignores or expired) and best == len(lacking)
        self._lags, self._fused_before = best > 0, lacking[best - 1] if best else last
        expected, unfused = hypotheses[best]
        return expected, [] if self._ignores else unfused

    def _scheduled_before(self, sent: _Times, slot: int) -> list[int]:
        """The scheduled sensors whose readings of that slot came before the message."""
        readings = self._past[slot].readings.items() if slot in self._past else ()
        return [i for i, times in readings if times.before(sent) and not self._sensors[i].always_on]

    def _expected_without(
        self, first: int, sent: _Times, mean: Floats, into: float
    ) -> tuple[Floats, list[int]]:
        """The covariance at the message without the scheduled readings from slot `first` on."""
        last, streaming = self._slots.of(sent.stamp), self._lineariser.streaming
        P, left_out = self._past[min(first, last)].expected, []
        for slot in range(min(first, last), last + 1):
            omitted = self._scheduled_before(sent, slot) if slot >= first else []
            known = [
                i
                for i, times in self._past[slot].readings.items()
                if i not in omitted and (times.before(sent) or i in streaming)
            ]
            seconds = into if slot == last else None
            P = self._lineariser.roll(mean, P, known, arrived=True, seconds=seconds)[1]
            left_out += omitted
        return P, left_out

    def _rescaled(self, expected: Floats, blocks: list[Block], now: int) -> Floats:
        """T P T', with T such that each block is as stated. Correlations with the rest are kept."""
        names, T = self._model.states, np.eye(len(expected))
        unusable: list[str] = []
        ratios: dict[str, float] = {}
        for states, _, stated in blocks:
            ratio = stated.diagonal() / expected.diagonal()[states]
            sound = (ratio > 1 / _ABSURD) & (ratio < _ABSURD) & (stated.diagonal() < MAX_VALUE)
            chosen = np.array(states, dtype=int)[sound]
            square = np.ix_(chosen, chosen)
            try:
                T[square] = _stretch(expected[square], stated[np.ix_(sound, sound)])
            except ValueError:
                sound[:] = False
            for state, factor, usable in zip(states, ratio.tolist(), sound, strict=True):
                if not usable:
                    unusable.append(names[state])
                elif self._model.state_weights[state, state]:
                    ratios[names[state]] = factor
        self._problems["covariance"] = (
            f"states a covariance of {listing(unusable)} that is zero, absurd or invalid, so the "
            "model's is planned from"
            if unusable
            else ""
        )
        self._compare(ratios, now)
        return symmetric(T @ expected @ T.T)

    def _compare(self, ratios: dict[str, float], now: int) -> None:
        apart = [name for name, ratio in ratios.items() if max(ratio, 1 / ratio) > _DOUBTFUL]
        if not apart or not self.used:
            self._agreed = now
        self._problems["model"] = (
            f"states {ratios[apart[0]]:.2g} times the variance of {apart[0]} that the model "
            "expects; check that it reads the gated/ topics, and that its noise figures are the "
            "model's"
            if now - self._agreed > self._window
            else ""
        )


def _stretch(expected: Floats, stated: Floats) -> Floats:
    """The T with T expected T' = stated, whatever the units of the states.

    Raises:
        ValueError: `stated` is not a covariance.
    """
    if not np.isfinite(stated).all():
        raise ValueError("is not finite")
    if not len(stated):
        return stated
    old, new = np.sqrt(expected.diagonal()), np.sqrt(stated.diagonal())
    undo = np.linalg.pinv(square_root(expected / np.outer(old, old)), rcond=1e-7)
    T: Floats = new[:, None] * square_root(covariance(stated) / np.outer(new, new)) @ undo / old
    return T
