"""Finds out which readings an external estimator has yet to fuse, so that none is bought twice."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.linearise import Lineariser
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.external.odometry import Block
from sensor_scheduler.runtime.external.readings import MessageTimes, ReadingHistory
from sensor_scheduler.runtime.external.rescaling import ABSURD
from sensor_scheduler.runtime.slots import Slots


class LagDetector:
    """Tells from the variances that an estimator states how far it lags behind the readings.

    An estimator may fuse a reading up to `filter.late_window` late, and still stamp its output with
    the present time. So for each recent slot there is a hypothesis that the estimator lacks the
    scheduled readings from that slot on. Each gives log ratios of the stated variances to the
    model's. The hypothesis wins whose ratios are closest to the last message's, by least squares.

    Once the estimator has left a reading out for good, none is expected to be fused late, until it
    is seen to fuse one again.
    """

    def __init__(self, model: Model, lineariser: Lineariser, history: ReadingHistory) -> None:
        self._slots, self._lineariser, self._past = Slots(model), lineariser, history.past
        self._always_on = [sensor.always_on for sensor in model.sensors.values()]
        self._fused_before = history.slot  # It has fused the readings of all earlier slots.
        self._lags = False  # Whether its last message lacked some readings.
        self._ignores = False  # Whether it has left a reading out for good.
        self._log_ratios = np.zeros(len(model.states))  # Of its last variances to the model's.

    def match(
        self, sent: MessageTimes, mean: Floats, into: float, blocks: list[Block]
    ) -> tuple[Floats, list[int]]:
        """Return the covariance that the model expects of a message, and the sensors that it lacks.

        The message states `blocks`, and is stamped `into` seconds after the start of its slot. The
        sensors are those whose readings came before it, and are still to be fused.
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
        usable = (np.abs(logs) < np.log(ABSURD)).all(axis=0)
        best = int(np.square(logs - self._log_ratios)[:, usable].sum(axis=1).argmin())
        self._log_ratios[usable] = logs[best, usable]
        expired = self._lags and self._fused_before < oldest
        self._ignores = (self._ignores or expired) and best == len(lacking)
        self._lags, self._fused_before = best > 0, lacking[best - 1] if best else last
        expected, unfused = hypotheses[best]
        return expected, [] if self._ignores else unfused

    def _scheduled_before(self, sent: MessageTimes, slot: int) -> list[int]:
        """Return the scheduled sensors whose readings of that slot came before the message."""
        readings = self._past[slot].readings.items() if slot in self._past else ()
        return [i for i, times in readings if times.before(sent) and not self._always_on[i]]

    def _expected_without(
        self, first: int, sent: MessageTimes, mean: Floats, into: float
    ) -> tuple[Floats, list[int]]:
        """Return the covariance at the message if the scheduled readings from `first` on are missing.

        The sensors of the missing readings are returned with it.
        """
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
