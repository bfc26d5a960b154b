"""Calibrates a model: fits its sensors and its process noise to a log with a truth."""

from __future__ import annotations

from array import array
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.errors import LogError
from sensor_scheduler.model.motion import Kinematic, Unicycle
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.calibration import sensor_fit
from sensor_scheduler.offline.calibration.fit_warnings import fit_warning
from sensor_scheduler.offline.calibration.model_selection import ModelSelection
from sensor_scheduler.offline.calibration.noise_fit import MIN_READINGS, ErrorFit
from sensor_scheduler.offline.calibration.sensor_samples import (
    SensorSamples,
    empty_samples,
    fill_samples,
)
from sensor_scheduler.offline.calibration.true_states import TrueStates
from sensor_scheduler.offline.calibration.unicycle_channels import PartFits, unicycle_fits
from sensor_scheduler.offline.logs.decoded import decode
from sensor_scheduler.offline.logs.recording import Progress, Recording, portion
from sensor_scheduler.offline.logs.timeline import Timeline

_STEADY = 1e-8  # A density under which a speed changes by 6 mm/s in an hour.
_NO_SCALE = 1e-12  # A fitted scale below this is zero, apart from rounding.


@dataclass(frozen=True)
class Calibration:
    """The result of a calibration: the new model file, and what was fitted or guessed for it."""

    document: dict[str, Any]  # the new model file, as plain data
    sensors: dict[str, dict[str, Any]]  # the fitted values
    guessed: dict[str, Any]  # the R of each sensor that had none, and could not be fitted
    process_noise: Any  # None unless it was fitted
    warnings: list[str]


class _FitOptions(NamedTuple):
    """The options that make one candidate calibration."""

    process_noise: Any
    joint_fits: PartFits  # the parts that were fitted together with a unicycle's motion
    scaled: bool = True  # whether the other parts may have a new scale
    drifting: bool = True  # and a drift
    stated_noise: bool = False  # whether the covariances in the messages stay in use


def calibrate(
    model: Model, document: dict[str, Any], recording: Recording, progress: Progress
) -> Calibration:
    """Fit a model to a recording with a truth. `document` is the model's file as plain data.

    The fitted values replace the stated ones, so calibrating twice does not double a correction.
    The first fit is then compared by replay with up to five alternatives: the messages' own
    covariances in place of R, a unicycle fitted to every 4th and every 16th true position, the other
    sensors without drift, and those without a new scale. The process noise is fitted only if the file
    leaves it out, and `time_offset` never is.

    Raises:
        LogError: no sensor has enough readings with a truth.
    """
    recording = decode(recording, model, model.plant.states, portion(progress, 0.0, 0.1))
    unicycles = unicycle_fits(model, recording, portion(progress, 0.1, 0.2))
    unicycle, joint_fits = next(unicycles, (None, {}))
    with recording.opened(model, model.plant.states) as (log, truth):
        assert truth is not None
        states, timeline = TrueStates(model, truth, unicycle), Timeline(model, recording.name)
        samples = empty_samples(model, log, states, joint_fits, recording.warnings)
        track = fill_samples(model, log, timeline, states, samples, portion(progress, 0.2, 0.4))
        recording.warnings.extend(timeline.warnings())
        if log.decoder.datum and not model.datum:
            datum = {"datum": list(log.decoder.datum.place)}
            document = document | {"filter": (document.get("filter") or {}) | datum}
    if not any(own_samples.readings >= MIN_READINGS for own_samples in samples.values()):
        raise LogError(
            f"{recording.name}: no sensor has {MIN_READINGS} readings with truth for "
            "every state that it depends on"
        )
    noise = sensor_fit.rounded(unicycle.densities, 3) if unicycle else _process_noise(model, track)
    options = _FitOptions(noise, joint_fits)
    best = _calibration(model, document, samples, options)
    selection = ModelSelection(best.document, model.path, recording, portion(progress, 0.4, 1.0))

    def try_options(**change: Any) -> None:
        """Fit again with these options changed, and keep the result if it replays better."""
        nonlocal best, options
        candidate = _calibration(model, document, samples, options._replace(**change))
        if selection.wins(candidate.document):
            best, options = candidate, options._replace(**change)

    try_options(stated_noise=True)
    for coarser, parts in unicycles:
        try_options(process_noise=sensor_fit.rounded(coarser.densities, 3), joint_fits=parts)
    try_options(drifting=False)
    try_options(scaled=False)
    recording.warnings.extend(best.warnings)
    return best


def _calibration(
    model: Model, document: dict[str, Any], samples: dict[str, SensorSamples], options: _FitOptions
) -> Calibration:
    """The calibration under one set of options.

    A sensor that has too few readings or is stuck is left as it was, but gets a guessed R if it had
    none.
    """
    entries, fitted, guessed, warnings = dict(document["sensors"]), {}, {}, []
    for name, sensor in model.sensors.items():
        entry, own_samples = entries[name], samples.get(name)
        fits = _part_fits(own_samples, options) if own_samples else []
        stuck = any(abs(fit.scale) < _NO_SCALE for fit in fits)
        if own_samples and fits and not stuck:
            fitted[name] = sensor_fit.entry_values(own_samples, fits, model.tick)
            if own_samples.states_noise and not options.stated_noise:
                fitted[name]["noise"] = "model"
            kept = {key: value for key, value in entry.items() if key not in ("drift", "delivery")}
            entries[name] = kept | fitted[name]
            if warning := fit_warning(own_samples, fits, has_noise=bool(entry.get("R"))):
                warnings.append(f"{name}: {warning}")
        elif sensor.size:
            cause = "it has too few readings with truth"
            if stuck:
                cause = "its readings do not change with the truth, so check it and its facing"
            warnings.append(f"{name} is left as it was: {cause}")
            if not entry.get("R"):
                guessed[name], basis = sensor_fit.guessed_R(own_samples)
                entries[name] = entry | {"R": guessed[name]}
                warnings[-1] += f"; it had no R, so {guessed[name]} is a guess {basis}"
    motion, noise = document["model"], None
    if not motion.get("process_noise") and isinstance(model.plant, (Kinematic, Unicycle)):
        if noise := options.process_noise:
            motion = motion | {"process_noise": noise}
        if warning := _process_noise_warning(noise):
            warnings.append(warning)
    written = document | {"model": motion, "sensors": entries}
    return Calibration(written, fitted, guessed, noise, warnings)


def _part_fits(samples: SensorSamples, options: _FitOptions) -> list[ErrorFit]:
    """The fit of each part of a sensor, or none if it has too few readings."""
    if samples.readings < MIN_READINGS:
        return []
    fits = [
        options.joint_fits.get((samples.sensor.name, i))
        or sensor_fit.fit_part(samples, i, scaled=options.scaled, drifting=options.drifting)
        for i in range(samples.sensor.size)
    ]
    return sensor_fit.without_relative_noise(samples, fits)


def _process_noise_warning(noise: Any) -> str:
    """A warning if the process noise could not be fitted, or came out as next to nothing."""
    if not noise:
        return "process_noise is not fitted: the truth shows too little of the motion"
    if np.ravel(noise)[:2].min() < _STEADY:
        return (
            f"a process_noise of {noise} allows for next to no change in the motion; record a "
            "drive that speeds up, slows down and turns"
        )
    return ""


def _process_noise(model: Model, track: array[float]) -> float | None:
    """The process noise density of a kinematic model, or None if the truth shows too little motion.

    `track` holds the true states in each slot. The density is the one that explains the mean square
    of the true positions' differences, of the model's order plus one, over half a second.
    """
    plant = model.plant
    if not isinstance(plant, Kinematic):
        return None
    stride = max(round(0.5 / model.tick), 1)
    positions = np.array(track).reshape(-1, len(plant.states))[::stride, : len(plant.axes)]
    differences = np.diff(positions, plant.order + 1, axis=0)
    finite = np.isfinite(differences)
    differences = differences[finite]
    if len(differences) < MIN_READINGS or not finite.any(axis=0).all():
        return None
    # The variance of that difference, for a unit density and a unit step.
    unit = (1.0, 2 / 3, 11 / 20)[plant.order] * (stride * model.tick) ** (2 * plant.order + 1)
    return sensor_fit.rounded([np.mean(differences**2) / unit], 3)
