"""The keys that an entry of the `sensors` section may have."""

from sensor_scheduler.model import mount
from sensor_scheduler.model.file import read_source

# The keys that imply a built-in sensor model, each with the name of that model.
SHORTHANDS = {
    "C": "linear",
    "measures": "linear",
    "range_to": "range",
    "bearing_to": "bearing",
    "range_bearing_to": "range_bearing",
}
# The keys that describe a reading, which a sensor with `fuse: false` does not have.
READING_KEYS = (
    "model",
    "R",
    "relative_noise",
    "scale",
    "offset",
    "drift",
    "noise",
    "fuse_from",
    "differential",
    *mount.KEYS,
)
# A plugin that has one of these among its own keys gives it its own meaning.
PLUGIN_OVERRIDABLE_KEYS = {
    *mount.KEYS,
    "scale",
    "time_offset",
    "match",
    "differential",
    "switch",
    "column",
    "relative_noise",
}
CONSTRAINT_KEYS = ("cooldown", "warmup", "warmup_cost", "max_gap", "available")
# The keys of any sensor. Its measurement model adds its own.
COMMON_KEYS = (
    *READING_KEYS,
    *CONSTRAINT_KEYS,
    *read_source.KEYS,
    "cost",
    "delivery",
    "rate",
    "always_on",
    "fuse",
    "time_offset",
    "switch",
    "column",
)
