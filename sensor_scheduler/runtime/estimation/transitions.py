"""The Markov chain of faults, which begin and end between readings too.

Wheels can start to slip without a jump in their reading: the true speed falls by a share of what
they read, and their offset rises by as much. No reading of theirs shows that, so this hypothesis is
always kept. Its position error grows, and widens the mixture's until a fix rules it out.
"""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.runtime.estimation import constants as c
from sensor_scheduler.runtime.estimation.measurement import Channel
from sensor_scheduler.runtime.estimation.mixture import Gaussian, Mixture


def fault_duration(channel: Channel) -> float:
    """Return the mean number of seconds for which a fault of this channel lasts."""
    return c.SLIP_DURATION if channel.is_speed else c.FAULT_DURATION


def transition(mixture: Mixture, seconds: float, may_slip: list[Channel]) -> Mixture:
    """Return the mixture after so many seconds in which faults may begin and end, not yet reduced."""
    mixture = mixture.extended(*may_slip)
    for extension in mixture.extensions:
        if isinstance(extension, Channel):
            rate = c.SLIP_RATE if extension in may_slip else 0.0
            mixture = _branch_on_fault(mixture, extension, seconds, rate)
        else:  # A frame that is certainly not turned stays so. Any other wanders.
            i = mixture.columns(extension).start
            mixture.covariances[:, i, i] += c.FRAME_DRIFT * seconds * mixture.uses(extension)
    return mixture


def end_fault(mixture: Mixture, channel: Channel, *, unseen: bool) -> None:
    """End a channel's fault in every hypothesis, by setting its offset to zero in place.

    With `unseen`, the offset is added to the measured states, so that the reading does not jump.
    """
    T, columns = np.eye(len(mixture.angles)), mixture.columns(channel)
    T[columns, columns] = 0.0
    if unseen:
        T[channel.states, columns] = np.eye(channel.size)
    mixture.set_metadata(fault_ended=mixture.time, fault_channel=channel.number)
    mixture.means = mixture.means @ T.T
    mixture.covariances = T @ mixture.covariances @ T.T


def moments_with_slip(mixture: Mixture, n: int, may_slip: list[Channel]) -> Gaussian:
    """Return the planner's Gaussian: the first n states, then each slip as a share of its speed.

    The mean of each share is given as zero, since a share of a stuck robot's speed is undefined.
    """
    mean, P = mixture.moments(len(mixture.angles))
    T = np.eye(n + len(may_slip), len(mean))
    T[n:] = 0.0
    for row, channel in enumerate(may_slip, n):
        if channel in mixture.extensions:
            v, columns = mean[channel.states], mixture.columns(channel)
            T[row, columns] = v / (v @ v + P[columns, columns].trace() or 1.0)
    covariance = T @ P @ T.T if may_slip else P[:n, :n]
    return np.append(mean[:n], np.zeros(len(may_slip))), covariance


def _branch_on_fault(mixture: Mixture, channel: Channel, seconds: float, rate: float) -> Mixture:
    """Branch each hypothesis into one where the channel's fault stays as it is, and one where not.

    The `rate` is that per second at which slips begin.
    """
    faulty, lapse = mixture.uses(channel), seconds / fault_duration(channel)
    ended = mixture.take(faulty, math.log(-math.expm1(-lapse)))
    end_fault(ended, channel, unseen=channel.is_speed)
    parts = [mixture, ended]
    if rate:
        began = mixture.take(~faulty, math.log(-math.expm1(-rate * seconds)))
        _slip(began, channel, math.sqrt(c.SLIP_VARIANCE) * began.means[:, channel.states])
        parts.append(began)
    if channel.direct and not channel.is_speed:
        odds = math.log(c.ESTIMATE_ODDS * c.LEAST_MOVE_ODDS * lapse)
        parts.append(_offset_into_state(mixture.take(faulty, odds), channel))
    if channel.is_speed:  # A slip changes by about its own size in the time that it lasts.
        _slip(mixture, channel, math.sqrt(lapse) * mixture.means[:, mixture.columns(channel)])
    mixture.log_weights -= np.where(faulty, lapse, rate * seconds)
    return Mixture.joined(parts)


def _offset_into_state(faulty: Mixture, channel: Channel) -> Mixture:
    """Move a channel's offset b into the state, for the case that the sensor was right after all.

    Other faulty sensors of those states lose b, so all their readings fit as well as before. This
    keeps a filter that has pruned the true hypothesis from disbelieving every sensor for good.
    """
    T, own = np.eye(len(faulty.angles))[None].repeat(len(faulty), axis=0), faulty.columns(channel)
    T[:, channel.states, own] = np.eye(channel.size)
    for other in faulty.extensions:
        if isinstance(other, Channel) and other.direct and other.states == channel.states:
            T[faulty.uses(other), faulty.columns(other), own] -= np.eye(channel.size)
    faulty.means = (T @ faulty.means[:, :, None])[:, :, 0]
    faulty.covariances = T @ faulty.covariances @ T.swapaxes(1, 2)
    faulty.set_metadata(reinitialised=faulty.time, reinitialised_by=channel.number)
    return faulty


def _slip(mixture: Mixture, channel: Channel, deviations: Floats) -> None:
    """Move a random speed, with this deviation per hypothesis, from the velocity into the offset.

    That is P += u u', where u is minus the deviation on the velocity and plus it on the offset.
    """
    u = np.zeros_like(mixture.means)
    u[:, mixture.columns(channel)], u[:, channel.states] = deviations, -deviations
    mixture.covariances += u[:, :, None] * u[:, None]
