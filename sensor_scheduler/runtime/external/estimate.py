"""Makes beliefs for the scheduler where the user's own estimator takes the place of our filter.

The estimator's Odometry lacks some states, has no covariance between pose and twist, and does not say
which sensors deliver. So the scheduler also listens to the readings, and works out the full covariance
that the model expects from them. Each Odometry message rescales that to agree with what it states,
and the model predicts from there to the start of the slot.

The estimator does not say which readings it rejects, so a sensor that delivers wrong values is
never quarantined.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sensor_scheduler.arrays import LARGEST
from sensor_scheduler.model.linearise import Lineariser
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import Belief
from sensor_scheduler.runtime.decoding.decoder import Unusable, stamp_of
from sensor_scheduler.runtime.external.lag import LagDetector
from sensor_scheduler.runtime.external.odometry import read_odometry
from sensor_scheduler.runtime.external.problems import OdometryProblems
from sensor_scheduler.runtime.external.readings import MessageTimes, ReadingHistory
from sensor_scheduler.runtime.external.rescaling import rescale
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import SECOND, Slots

# The greatest age of a usable message. A silence or a disagreement this long gets a warning.
_TIMEOUT = 3 * SECOND


class ExternalEstimate:
    """Carries an external estimator's newest Odometry forward to the start of each slot.

    Pass every message to `offer` and every reading to `hear`, and ask for `belief` once a slot. The
    estimator may be slower than the tick, or silent: the model fills the gaps.
    """

    def __init__(self, model: Model, now: int) -> None:
        self._model, self._slots, self._lineariser = model, Slots(model), Lineariser(model, 1)
        self._window = max(_TIMEOUT, self._slots.window)
        self._history = ReadingHistory(model, self._lineariser, now, self._window)
        self._lag = LagDetector(model, self._lineariser, self._history)
        self._problems = OdometryProblems(model, now, self._window)
        self._mean, self._P = model.x0, model.P0  # At the start of the history's present slot.
        self._messages: dict[int, tuple[MessageTimes, Any]] = {}  # The newest before each slot.
        self.used = 0  # The number of messages that have been planned from.

    def hear(self, reading: Reading, now: int) -> str | None:
        """Record a reading that the estimator gets too. Return the reason if it is of no use."""
        return self._history.hear(reading, now)

    def offer(self, message: Any, now: int) -> None:
        """Store the estimator's Odometry. Of the messages in a slot, only the newest is ever read."""
        own_stamp = stamp_of(message)
        stamp = own_stamp or now
        untimely = self._slots.untimely(stamp, now, self._window)
        self._problems.note_arrival(own_stamp, now, untimely)
        if untimely:
            return
        slot = self._slots.of(stamp) + 1
        if slot not in self._messages or self._messages[slot][0].stamp <= stamp:
            self._messages[slot] = MessageTimes(stamp, now), message

    def belief(self, now: int) -> Belief:
        """Return the belief at the start of the last slot whose earlier readings have all come."""
        history = self._history
        slot = max(self._slots.of(now - self._slots.delay), history.slot)
        noise = history.feedback.noise(slot)
        for i, R in enumerate(noise):
            self._lineariser.set_noise(i, R)
        with np.errstate(all="ignore"):
            while history.slot < slot:
                read = history.end_slot(self._mean)
                self._mean, self._P = self._lineariser.roll(self._mean, self._P, read, arrived=True)
            due = [self._messages.pop(key) for key in sorted(self._messages) if key <= slot]
            if due:
                self._adopt(*due[-1])
        if not max(np.abs(self._mean).max(), np.abs(self._P).max()) < LARGEST:
            self._mean, self._P = self._model.x0, self._model.P0
        heard, acquiring = list(history.feedback.heard.values()), dict(history.feedback.acquiring)
        variance = float(np.vdot(self._model.state_weights, self._P))
        return Belief(slot, self._mean, self._P, heard, noise, acquiring, variance=variance)

    def problems(self, now: int) -> dict[str, str]:
        """Return the warning of each kind about the estimator, which is empty if there is none."""
        return self._problems.at(now)

    def _adopt(self, sent: MessageTimes, message: Any) -> None:
        """Start from the message at its stamp, and add the readings that it cannot have known."""
        model, roll, past = self._model, self._lineariser.roll, self._history.past
        slot = self._slots.of(sent.stamp)
        if slot not in past:  # It is from before the start.
            return
        try:
            blocks = read_odometry(model, message)
        except Unusable as reason:
            self._problems.note_unusable(str(reason))
            return
        self._problems.note_usable(message.child_frame_id)
        mean = self._mean.copy()
        for block in blocks:
            mean[block.states] = block.mean
        into = 0.0 if model.motion.discrete else sent.stamp % self._slots.tick / SECOND
        expected, unfused = self._lag.match(sent, mean, into, blocks)
        rescaled = rescale(expected, blocks)
        self._problems.note_covariance(rescaled, sent.arrival, first=not self.used)
        P = roll(mean, rescaled.covariance, unfused, arrived=True, seconds=0)[1]
        for later in range(slot, self._history.slot):
            news = [i for i, times in past[later].readings.items() if not times.before(sent)]
            mean, P = roll(mean, P, news, arrived=True, seconds=model.tick - into)
            into = 0.0
        self._mean, self._P, self.used = mean, P, self.used + 1
