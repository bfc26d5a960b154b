"""A rover on a straight lane, with zones across it."""

from harness.models import model_from
from harness.scenarios.zones import YARD, box
from sensor_scheduler.offline.runs.simulate import simulate

DOCK = {"polygon": box(24, -3, 28, 3), "accuracy": 0.25}
SHED = {"polygon": box(30, -4, 38, 4), "without": ["gps"]}
BEND = [[20, 0], [20, 60]]
DOCK_ROUND_THE_BEND = DOCK | {"polygon": box(18, 1.5, 23, 6)}


def document(zones, route=([200, 0], [0, 0]), sensors=(), **planner):
    """The shipped yard's rover. A planner key that is None is left out."""
    settings = {key: v for key, v in (YARD["planner"] | planner).items() if v is not None}
    return YARD | {
        "sensors": YARD["sensors"] | dict(sensors),
        "planner": settings,
        "zones": zones,
        "simulation": {"route": list(route), "speed": 2},
    }


def lane(*arguments, **keywords):
    return model_from(document(*arguments, **keywords))


def drive(model, seconds, seed=0, **keywords):
    """The score, and for each slot its sensors and the true state."""
    slots = []

    def watch(tick, sample):
        slots.append((tick.sensors, sample.start))

    return simulate(model, round(seconds / model.tick), seed, watch=watch, **keywords), slots
