"""Tells a filter that is lost from a sensor that is wrong, so that outliers are not for ever."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.kalman import Update
from sensor_scheduler.runtime.slots import Slots

STREAK = 4  # Outliers in a row. One fewer than the misses that cost a sensor its slots.
_MEMORY = 10.0  # Seconds for which a sensor's last verdict counts.


@dataclass
class _Witness:
    states: Bools  # those that its readings depend on
    slot: int
    streak: int


class Recovery:
    """The filter is lost if a sensor keeps disagreeing with it, and so do most of its peers.

    Peers are the sensors that see any of the same states, itself included. So odometry cannot
    outvote the only GPS, while one bad anchor of two or more is still rejected. Nor can a lone
    landmark, which agrees with a filter that has gone any way round it.
    """

    def __init__(self, model: Model, slots: Slots) -> None:
        self._model, self._memory = model, slots.spanning(_MEMORY, 3 * len(model.sensors))
        self._witnesses: dict[str, _Witness] = {}

    def is_lost(self, name: str, slot: int, update: Update, outlier: bool) -> bool:
        """Take note of a reading's verdict, and say whether the filter should give way to it."""
        previous = self._witnesses.get(name)
        streak = (previous.streak if previous else 0) + 1 if outlier else 0
        states = np.abs(update.H[:, : len(self._model.plant.states)]).sum(axis=0) > 0
        self._witnesses[name] = _Witness(states, slot, streak)
        if streak < STREAK:
            return False
        peers = {
            peer: witness
            for peer, witness in self._witnesses.items()
            if witness.slot >= slot - self._memory and (witness.states & states).any()
        }
        agreeing = [self._point(peer) for peer, witness in peers.items() if not witness.streak]
        lone_landmark = len(set(agreeing)) == 1 and None not in agreeing
        if 2 * len(agreeing) >= len(peers) and not (lone_landmark and self._point(name) is None):
            return False
        for witness in peers.values():
            witness.streak = 0
        return True

    def _point(self, name: str) -> tuple[float, ...] | None:
        """What the sensor takes a range or bearing to, if it does."""
        model = self._model.sensors[name].model
        return tuple(model.point.tolist()) if isinstance(model, Landmark) else None

    def widening(self, update: Update) -> Floats:
        """Covariance to add: room for the disagreement, and P0 for all that may have caused it."""
        model, n = self._model, len(self._model.plant.states)
        H, A = np.abs(update.H), np.abs(model.motion.step(update.mean, model.tick)[1])
        suspects = H.sum(axis=0) > 0
        while ((wider := suspects | (suspects @ A > 0)) != suspects).any():
            suspects = wider
        extra, H = model.P0.diagonal() * suspects, H[:, :n]
        room = (update.innovation**2).sum() / max((H * H).sum() / len(H), 1e-12)
        extra[:n] += room * (H.sum(axis=0) > 0)
        return np.diag(extra)
