"""Fits a model's sensors to a log with truth."""

from __future__ import annotations

import math
from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LogError
from sensor_scheduler.model.motion import Kinematic
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.fitting import noise_fit
from sensor_scheduler.offline.fitting.true_states import TrueStates
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.logs.sources import BagLog
from sensor_scheduler.offline.logs.timeline import Timeline
from sensor_scheduler.runtime.slots import Slots

MIN_READINGS, MAX_READINGS = 30, 100_000  # Per sensor.


@dataclass
class _Evidence:
    rows: array[float] = field(default_factory=lambda: array("d"))  # the time, then the errors
    expected: array[float] = field(default_factory=lambda: array("d"))  # what the truth implies
    slots_offered: int = 0
    slots_served: int = 0
    last_slot: int | None = None
    readings: int = 0
    own_noise: bool = False


def calibrate(
    model: Model, document: dict[str, Any], recording: Recording, progress: Progress
) -> dict[str, dict[str, Any]]:
    """Write the fitted values into `document`, the model file as plain data. Returns them by sensor."""
    with recording.opened(model, model.plant.states) as (log, truth):
        assert truth is not None
        states = TrueStates(model, truth)
        evidence = {
            name: _Evidence()
            for name, sensor in model.sensors.items()
            if name in log.sensors and states.cover(sensor, recording)
        }
        slots, slot, track = Slots(model), -1, array("d")
        timeline = Timeline(model, recording.log)
        for now, reading in timeline.arrivals(log.readings()):
            origin = timeline.origin
            # Slots that hold no reading count too, but not a break in the recording.
            present = slots.of(now - origin)
            first = present if slots.start(present - slot) > slots.longest_gap else slot + 1
            for slot in range(first, present + 1):
                _note_slot(model, evidence, states.at(origin + slots.start(slot)), track)
                progress(log.progress())
            if slots.untimely(reading.stamp, now, slots.window):
                continue
            seen, x = evidence.get(reading.sensor), states.at(reading.stamp)
            if seen and x is not None and not isinstance(reading.value, str):
                sensor = model.sensors[reading.sensor]
                seen.readings += 1
                seen.slots_served += seen.last_slot != slot
                seen.last_slot, seen.own_noise = slot, seen.own_noise or reading.noise is not None
                if seen.readings <= MAX_READINGS:
                    seen.expected.extend(expected := sensor.model.linearise(x[None])[0][0])
                    error = sensor.wrapped(reading.value - expected)
                    seen.rows.extend([(reading.stamp - origin) / 1e9, *error])
        recording.warnings.extend(timeline.warnings())
        if isinstance(log, BagLog) and log.decoder.datum and not model.datum:
            document["filter"] = {
                **(document.get("filter") or {}),
                "datum": list(log.decoder.datum.place),
            }
    fitted = {
        n: _fit(model, model.sensors[n], e, recording.warnings)
        for n, e in evidence.items()
        if e.readings >= MIN_READINGS
    }
    if not fitted:
        raise LogError(
            f"{recording.log}: no sensor has {MIN_READINGS} readings with truth for "
            "every state that it depends on"
        )
    _write_sensors(model, document, fitted, recording)
    if not document["model"].get("process_noise") and (
        density := _process_noise(model, states, track)
    ):
        document["model"]["process_noise"] = density
    return fitted


def _write_sensors(
    model: Model, document: dict[str, Any], fitted: dict[str, dict[str, Any]], recording: Recording
) -> None:
    for name, sensor in model.sensors.items():
        entry = document["sensors"][name]
        if name in fitted:
            kept = {key: value for key, value in entry.items() if key not in ("drift", "delivery")}
            document["sensors"][name] = kept | fitted[name]
        elif sensor.size and not entry.get("R"):
            raise LogError(
                f"{recording.log}: has too little to fit {name}, and the model gives it no R"
            )
        elif sensor.size:
            recording.warnings.append(
                f"{name} is left as it was: it has too few readings with truth"
            )


def _note_slot(
    model: Model, evidence: dict[str, _Evidence], x: Floats | None, track: array[float]
) -> None:
    n = len(model.plant.states)
    if len(track) < MAX_READINGS * n:
        track.extend(np.full(n, np.nan) if x is None else x)
    if x is not None:
        for name, seen in evidence.items():
            reach = model.sensors[name].model.in_reach(x[None], np.zeros((n, n)))
            seen.slots_offered += reach is None or bool(reach[0])


def _fit(model: Model, sensor: SensorSpec, seen: _Evidence, warnings: list[str]) -> dict[str, Any]:
    rows = np.array(seen.rows).reshape(-1, 1 + sensor.size)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    fits = [noise_fit.fit_errors(rows[:, 0], errors) for errors in rows[:, 1:].T]
    spreads = np.array(seen.expected).reshape(-1, sensor.size).std(axis=0)
    if doubt := next(filter(None, map(_doubt, fits, spreads)), ""):
        warnings.append(f"{sensor.name}: {doubt}")

    def column(values: list[float]) -> Any:
        rounded = [float(f"{value:.4g}") for value in values]
        return rounded[0] if len(rounded) == 1 else rounded

    values = {
        "offset": column([f.offset for f in fits]),
        "R": column([max(f.white, 1e-18) for f in fits]),
    }
    if any(fit.sigma for fit in fits):
        values["drift"] = {
            "sigma": column([f.sigma for f in fits]),
            "tau": column([f.tau or model.tick for f in fits]),
        }
    offered = max(seen.slots_offered, seen.slots_served)
    if sensor.always_on:
        values["rate"] = column([seen.readings / (offered * model.tick)])
    else:
        # A stated rate stays, since it holds at any tick. The delivery is what it leaves to explain.
        share = seen.slots_served / offered / min((sensor.rate or math.inf) * model.tick, 1.0)
        values["delivery"] = column([min(max(share, 1e-6), 1.0)])
    return values | ({"noise": "model"} if seen.own_noise else {})


def _doubt(fit: noise_fit.Fit, spread: float) -> str:
    """Why a fit looks like a mistake in the setup. `spread` is that of the true readings."""
    if fit.white < 1e-14:
        return "its readings equal the truth, so the fitted R is far too small; is it the truth?"
    if math.hypot(fit.offset, fit.sigma) > max(0.5 * spread, 5 * math.sqrt(fit.white)):
        return (
            f"an offset of {fit.offset:.3g} and a drift of {fit.sigma:.3g} are too large to trust; "
            "check its geometry and topic, filter.datum, and that the truth has the same origin"
        )
    return ""


def _process_noise(model: Model, states: TrueStates, track: array[float]) -> float | None:
    """The density under which the truth's differences over half a second are typical."""
    plant = model.plant
    if not isinstance(plant, Kinematic) or not states.known >= set(range(len(plant.axes))):
        return None
    stride = max(round(0.5 / model.tick), 1)
    positions = np.array(track).reshape(-1, len(plant.states))[::stride, : len(plant.axes)]
    differences = np.diff(positions, plant.order + 1, axis=0)
    differences = differences[np.isfinite(differences)]
    if len(differences) < MIN_READINGS:
        return None
    # The variance of that difference, for a unit density and a unit step.
    unit = (1.0, 2 / 3, 11 / 20)[plant.order] * (stride * model.tick) ** (2 * plant.order + 1)
    return float(f"{np.mean(differences**2) / unit:.3g}")
