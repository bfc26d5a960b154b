"""The tracks that the filter follows: how each tries a reading, and when a rival is born."""

from __future__ import annotations

import functools
import math

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.motion import Unicycle
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import kalman, rivals, splitting, surprises
from sensor_scheduler.runtime.estimation.habits import Habits
from sensor_scheduler.runtime.estimation.rivals import Dispute, Rival, Trial
from sensor_scheduler.runtime.estimation.track import Gaussian, Moment, Track, Use
from sensor_scheduler.runtime.estimation.view import View


class Bank:
    """Nearly always it holds one track, and is then a plain extended Kalman filter."""

    def __init__(self, model: Model, first: Moment, inputs: dict[int, Floats]) -> None:
        self._model, self._newest = model, first.time
        self.views = {name: View(model, sensor) for name, sensor in model.sensors.items()}
        self.habits = {name: Habits() for name in model.sensors}
        self.gave_way_to: str | None = None  # At the last reading.
        self._angles: list[int] = []  # The states that are split when they are wide.
        if isinstance(model.plant, Unicycle):
            # Without a sensor of its speed, a unicycle that faces backwards just drives in reverse.
            yaw, speed = map(model.states.index, ("yaw", "v"))
            self._angles += [yaw] * any(view.sees[:, speed].any() for view in self.views.values())
        self.rivals = self._by_angles(Rival(Track(model, first, inputs)), first.time)

    @property
    def began(self) -> int:
        """The earliest time that every track still knows."""
        began = self.rivals[0].track.began
        return began if len(self.rivals) == 1 else max(one.track.began for one in self.rivals)

    @property
    def may_be_lost(self) -> bool:
        """Whether a rival explains more than the leader, and only disputed sensors can settle that.

        One disputed sensor among others that see the same states is better left to those.
        """
        leader = self.rivals[0]
        if not any(r.cause and len(r.disputes) < len(leader.disputes) for r in self.rivals):
            return False
        name, *more = leader.disputes
        seen = self.views[name].sees.any(axis=0)
        return bool(more) or not any(view.sees[:, seen].any() for view in self.trusted())

    def trusted(self) -> list[View]:
        """The sensors that the leader rests on."""
        return [
            self.views[name]
            for name, habits in self.habits.items()
            if habits.scores and not habits.frozen and name not in self.rivals[0].disputes
        ]

    def is_settled(self, name: str) -> bool:
        """Whether the sensor's last scores say something about noise, and not about a fault."""
        habits = self.habits[name]
        return not habits.stuck and habits.outliers <= 1 and math.isfinite(sum(habits.scores))

    def likely_value(self, view: View, stamp: int, z: Floats, R: Floats) -> Floats:
        """Between the reading and the prediction. Noise judged by the reading alone would favour
        low readings, and by the prediction alone would miss a start."""
        mean, P = self.rivals[0].track.prior(stamp)
        innovation, H = view.innovation(mean, z)
        own = view.sensor.noise_at(z, R).diagonal()
        return z - innovation * own / (own + np.abs((H @ P * H).sum(axis=1)))

    def estimate(self, time: int) -> Gaussian:
        close = rivals.contenders(self.rivals)
        return rivals.combined(self._model, close, [rival.track.estimate(time) for rival in close])

    def advance(self, start: int, oldest: int) -> None:
        for rival in self.rivals:
            rival.track.advance(start, oldest)
        if len(self.rivals) > 1:
            time = max(start, self._newest)
            beliefs = [rival.track.prior(time) for rival in self.rivals]
            self.rivals = rivals.ranked(rivals.merged(self._model, self.rivals, beliefs))
        elif self._angles and start >= self.began:
            self.rivals = self._by_angles(self.rivals[0], start)

    def loosen(self, view: View, time: int) -> None:
        """The sensor's velocity is in a frame that may be the world's, or be turned any way."""
        states = self._model.states
        if not {"x", "y", "vx", "vy"} <= set(states):
            return
        position = [states.index("x"), states.index("y")]
        if not any(other.sees[:, position].any() for other in self.views.values()):
            return  # Then that frame is the world's by definition.
        view.turn = len(self.rivals[0].track.prior(time)[0])
        self._angles.append(view.turn)
        unknown = functools.partial(
            surprises.widened, np.eye(view.turn + 1)[-1] * splitting.UNKNOWN_ANGLE
        )
        for rival in self.rivals:
            rival.track.extend()
        for other in self.views.values():
            other.forget()
        aligned = self.rivals[0]
        turned = aligned.branch(aligned.track.branch(time, unknown), 0.0)
        self.rivals = rivals.ranked([*self.rivals, *self._by_angles(turned, time)])

    def offer(self, view: View, stamp: int, z: Floats, R: Floats) -> Trial | None:
        """What the leader made of the reading, which its habits have noted. None if the sensor has frozen."""
        name = view.sensor.name
        habits, self.gave_way_to = self.habits[name], None
        self._newest = max(self._newest, stamp)
        if habits.frozen:
            return None
        if view.landmark:
            alone = len(self.rivals) == 1
            self.rivals = [
                part for one in self.rivals for part in self._by_place(one, view, stamp, z, alone)
            ]
        trials = [self._try(rival, view, stamp, z, R) for rival in self.rivals]
        habits.believed = habits.believed or any(all(trial.update.used) for trial in trials)
        if habits.run and self._has_frozen(name, trials):
            habits.frozen = True
            for rival in self.rivals:
                rival.track.retract(view, habits.since)
            return None
        sigmas, scores = self._model.outlier_sigmas, trials[0].update.scores
        if len(trials) > 1:
            rivals.weigh(self._witnessed(trials, view), name, sigmas, habits.pause, habits.news)
        if max(map(abs, scores)) <= sigmas:
            habits.agreed()
        else:
            worst = int(np.argmax(np.abs(scores)))
            habits.jumped(worst, trials[0].innovation[worst])
            trials += self._objections(trials, view, stamp, z, R)
        for trial in trials:
            self._commit(trial, view, stamp, z)
        if len(trials) > 1:
            self._rank([trial.rival for trial in trials], stamp)
            trials = [trial for trial in trials if trial.rival is self.rivals[0]]
        habits.scores = trials[0].update.scores
        habits.outliers = 0 if all(trials[0].update.used) else habits.outliers + 1
        return trials[0]

    @staticmethod
    def _witnessed(trials: list[Trial], view: View) -> list[Trial]:
        """Without rivals that deny a leap which this sensor cannot see. A leap may be of one state
        alone, whatever the model says of how they move together."""
        return [t for t in trials if t.rival.denies is None or view.sees[:, t.rival.denies].any()]

    def _has_frozen(self, name: str, trials: list[Trial]) -> bool:
        """Whether, against its habit, it holds a value that other sensors show to be out of date."""
        habits, (_, _, innovation, _, R, update, _) = self.habits[name], trials[0]
        pulled = habits.pulled(innovation, update.sigmas, R) if all(update.used) else 0.0
        if habits.run == 1:
            habits.others = {other: its.value for other, its in self.habits.items()}
        if not habits.stuck:
            return False
        believers = [trial for trial in trials if name not in trial.rival.disputes]
        refuted = bool(believers) and not any(all(trial.update.used) for trial in trials)
        outrun = habits.never_repeats and pulled > self._model.outlier_sigmas
        return (refuted or outrun) and any(
            refuted or self._may_show_change(other, name)
            for other, its in self.habits.items()
            if its.newest is not None and its.newest >= habits.since and not its.stuck
        )

    def _may_show_change(self, witness: str, name: str) -> bool:
        """A sensor of the same states must itself have changed, or it pulls by a mere offset."""
        view, then = self.views[witness], self.habits[name].others.get(witness)
        if not then or not view.sees[:, self.views[name].sees.any(axis=0)].any():
            return True
        change = view.sensor.wrapped(np.subtract(self.habits[witness].value, then))
        limit = 2 * self._model.outlier_sigmas**2 * view.sensor.R.diagonal()
        return bool((change**2 > limit).any())

    def _try(self, rival: Rival, view: View, stamp: int, z: Floats, R: Floats) -> Trial:
        sensor, sigmas, stated = view.sensor, self._model.outlier_sigmas, R
        mean, P = prior = rival.track.prior(stamp)
        innovation, H = view.innovation(mean, z)
        if rival.youth and view.landmark:
            # While it settles, a track must not take a circle for its tangent.
            R = R + np.diag(np.maximum(view.landmark.blur(mean, P) - R.diagonal(), 0.0))
            sigmas = -1.0 if rival.shuns == sensor.name else sigmas
        update = kalman.update(mean, P, innovation, H, R, [sigmas] * len(innovation))
        if not all(update.used) and sensor.name not in rival.disputes:
            limits = surprises.tail_limits(self._model, self.habits[sensor.name], mean, H, R)
            update = kalman.update(mean, P, innovation, H, R, limits)
        return Trial(rival, prior, innovation, H, R, update, stated)

    def _objections(
        self, trials: list[Trial], view: View, stamp: int, z: Floats, R: Floats
    ) -> list[Trial]:
        """New rivals, which make the opposite of a reading that surprised the leader."""
        trial, name = trials[0], view.sensor.name
        leader, update = trial.rival, trial.update
        dispute = self._dispute(trial, name)
        if all(update.used):
            if not all(all(other.update.used) for other in trials):
                return []
            sceptic = leader.branch(leader.track.branch(), -1.0)
            sceptic.disputes[name], sceptic.denies = dispute, view.sees.sum(axis=0) > 0
            return [self._try(sceptic, view, stamp, z, R)]
        first = not leader.disputes  # One outlier alone is no reason to doubt the filter.
        odds = leader.disputes.setdefault(name, dispute).odds
        believers = [other.rival for other in trials if all(other.update.used)]
        if first or any(len(other.disputes.keys() - {name}) <= 1 for other in believers):
            return []
        trusted = self.trusted()
        if not (widen := surprises.being_lost(self._model, trial, view, trusted)):
            return []
        lost = leader.branch(leader.track.branch(stamp, widen), -odds)
        lost.disputes, lost.cause, lost.youth, lost.placed = {}, name, rivals.YOUTH, False
        lost.shuns = None
        misled = [
            lost.shunning(other.sensor.name)
            for other in trusted
            if other.landmark and len(leader.disputes) > 1
        ]
        parts = [part for one in (lost, *misled) for part in self._by_angles(one, stamp)]
        if view.landmark:
            parts = [p for one in parts for p in self._by_place(one, view, stamp, z, False)]
        return [self._try(part, view, stamp, z, R) for part in parts]

    def _dispute(self, trial: Trial, name: str) -> Dispute:
        odds = rivals.odds_against_being_lost(trial.update.scores, self.habits[name].scores)
        return Dispute(odds, trial.innovation)

    def _commit(self, trial: Trial, view: View, stamp: int, z: Floats) -> None:
        rival, (mean, P, used, _, _, plain) = trial.rival, trial.update
        if all(used):
            rival.disputes.pop(view.sensor.name, None)
        elif view.sensor.name not in rival.disputes:
            rival.disputes[view.sensor.name] = self._dispute(trial, view.sensor.name)
        if any(used):
            rival.track.add(Moment(stamp, mean, P, Use(view, z, trial.R, used, plain)))
            if rival.youth and view.landmark:
                rival.youth -= rival.landmark != view.sensor.name
                rival.landmark = view.sensor.name

    def _rank(self, candidates: list[Rival], time: int) -> None:
        self.rivals = rivals.ranked(candidates)
        former, leader = candidates[0], self.rivals[0]
        leader.denies = None
        if cause := leader.cause:
            for rival in self.rivals:
                rival.cause = None
            beliefs = [rival.track.prior(time) for rival in (former, leader)]
            self.gave_way_to = cause if rivals.matters(self._model, *beliefs) else None

    def _by_angles(self, rival: Rival, time: int) -> list[Rival]:
        P = rival.track.prior(time)[1] if self._angles else np.zeros((0, 0))
        parts = next(filter(None, (splitting.by_angle(P, column) for column in self._angles)), [])
        return rival.split(time, parts)

    def _by_place(
        self, rival: Rival, view: View, stamp: int, z: Floats, alone: bool
    ) -> list[Rival]:
        if not rival.youth or (rival.placed and not alone):
            return [rival]
        mean, P = rival.track.prior(stamp)
        if not (parts := splitting.by_place(self._model, view.sensor, z, mean, P)):
            return [rival]
        if not any(self._try(rival, view, stamp, z, view.sensor.R).update.used):
            return [rival]
        rival.placed, rival.youth = True, rivals.YOUTH
        return rival.split(stamp, parts)
