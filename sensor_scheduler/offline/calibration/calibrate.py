"""Fits a model's sensors and process noise to a log with truth."""

from __future__ import annotations

from array import array
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.errors import LogError
from sensor_scheduler.model.motion import Kinematic, Unicycle
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.calibration import sensor_fit
from sensor_scheduler.offline.calibration.drive_log import PartFits, drive_fits
from sensor_scheduler.offline.calibration.model_selection import ModelSelection
from sensor_scheduler.offline.calibration.noise_fit import MIN_READINGS
from sensor_scheduler.offline.calibration.sensor_samples import SensorSamples, fittable, gather
from sensor_scheduler.offline.calibration.true_states import TrueStates
from sensor_scheduler.offline.logs.decoded import decode
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.logs.timeline import Timeline

_STEADY = 1e-8  # A density under which a speed changes by 6 mm/s in an hour.


@dataclass(frozen=True)
class Calibration:
    document: dict[str, Any]  # the new model file, as plain data
    sensors: dict[str, dict[str, Any]]  # the fitted values
    guessed: dict[str, Any]  # the R of each sensor that had none, and could not be fitted
    process_noise: Any  # if it was fitted
    warnings: list[str]


class _Choice(NamedTuple):
    """One way to explain the log."""

    process_noise: Any
    driven: PartFits  # the parts that were fitted together with a unicycle's motion
    scaled: bool = True  # whether the other parts may have a new scale
    drifting: bool = True  # and a drift


def calibrate(
    model: Model, document: dict[str, Any], recording: Recording, progress: Progress
) -> Calibration:
    """`document` is the model file as plain data."""
    recording = decode(recording, model, model.plant.states, lambda done: progress(0.1 * done))
    drives = drive_fits(model, recording, lambda done: progress(0.1 + 0.1 * done))
    drive, driven = next(drives, (None, {}))
    with recording.opened(model, model.plant.states) as (log, truth):
        assert truth is not None
        states, timeline = TrueStates(model, truth, drive), Timeline(model, recording.name)
        evidence = fittable(model, log, states, driven, recording.warnings)
        track = gather(model, log, timeline, states, evidence, lambda d: progress(0.2 + 0.2 * d))
        recording.warnings.extend(timeline.warnings())
        if log.decoder.datum and not model.datum:
            datum = {"datum": list(log.decoder.datum.place)}
            document = document | {"filter": (document.get("filter") or {}) | datum}
    if not any(seen.readings >= MIN_READINGS for seen in evidence.values()):
        raise LogError(
            f"{recording.name}: no sensor has {MIN_READINGS} readings with truth for "
            "every state that it depends on"
        )
    noise = sensor_fit.rounded(drive.densities, 3) if drive else _process_noise(model, track)
    choice = _Choice(noise, driven)
    best = _calibration(model, document, evidence, choice)
    selection = ModelSelection(
        best.document, model.path, recording, lambda d: progress(0.4 + 0.6 * d)
    )

    def adopt(**change: Any) -> None:
        nonlocal best, choice
        rival = _calibration(model, document, evidence, choice._replace(**change))
        if selection.wins(rival.document):
            best, choice = rival, choice._replace(**change)

    for coarser, parts in drives:
        adopt(process_noise=sensor_fit.rounded(coarser.densities, 3), driven=parts)
    adopt(drifting=False)
    adopt(scaled=False)
    recording.warnings.extend(best.warnings)
    return best


def _calibration(
    model: Model, document: dict[str, Any], evidence: dict[str, SensorSamples], choice: _Choice
) -> Calibration:
    entries, fitted, guessed, warnings = dict(document["sensors"]), {}, {}, []
    for name, sensor in model.sensors.items():
        entry, seen = entries[name], evidence.get(name)
        if seen and seen.readings >= MIN_READINGS:
            fits = [
                choice.driven.get((name, i))
                or sensor_fit.fit_part(
                    sensor, seen, i, scaled=choice.scaled, drifting=choice.drifting
                )
                for i in range(sensor.size)
            ]
            fitted[name] = sensor_fit.entry_values(model, sensor, seen, fits)
            kept = {key: value for key, value in entry.items() if key not in ("drift", "delivery")}
            entries[name] = kept | fitted[name]
            if doubt := sensor_fit.doubt(sensor, seen, fits):
                warnings.append(f"{name}: {doubt}")
        elif sensor.size:
            warnings.append(f"{name} is left as it was: it has too few readings with truth")
            if not entry.get("R"):
                guessed[name], basis = sensor_fit.guess(sensor, seen)
                entries[name] = entry | {"R": guessed[name]}
                warnings[-1] += f"; it had no R, so {guessed[name]} is a guess {basis}"
    motion, noise = document["model"], None
    if not motion.get("process_noise") and isinstance(model.plant, (Kinematic, Unicycle)):
        if noise := choice.process_noise:
            motion = motion | {"process_noise": noise}
            if np.ravel(noise)[:2].min() < _STEADY:
                warnings.append(
                    f"a process_noise of {noise} allows for next to no change in the motion; "
                    "record a drive that speeds up, slows down and turns"
                )
        else:
            warnings.append("process_noise is not fitted: the truth shows too little of the motion")
    written = document | {"model": motion, "sensors": entries}
    return Calibration(written, fitted, guessed, noise, warnings)


def _process_noise(model: Model, track: array[float]) -> float | None:
    """The density under which the truth's differences over half a second are typical."""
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
    return float(f"{np.mean(differences**2) / unit:.3g}")
