"""Logs and bags made for tests and benchmarks."""

import functools
from contextlib import closing

import numpy as np
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from sensor_scheduler.model.geometry import quaternion
from sensor_scheduler.runtime.simulation.plant import Plant
from sensor_scheduler.runtime.slots import SECOND


def read_csv(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def write_simulated(folder, model, slots, seed=0):
    """A log and its true positions, for a kinematic model of scalar sensors."""
    plant, log, truth = Plant(model, seed), folder / "log.csv", folder / "truth.csv"
    with log.open("w") as readings, truth.open("w") as states:
        print("t", *model.sensors, sep=",", file=readings)
        print("t", *model.plant.axes, sep=",", file=states)
        for slot in range(slots):
            sample, t = plant.step(), f"{slot * model.tick:.3f}"
            values = {name: f"{z[0]:.5f}" for name, _, z in sample.readings}
            print(t, *(values.get(name, "") for name in model.sensors), sep=",", file=readings)
            print(t, *sample.state[: len(model.plant.axes)].round(5), sep=",", file=states)
    return log, truth


class BagWriter:
    def __init__(self, path, storage="mcap"):
        self._store, self._connections = _store(), {}
        self._writer = rosbag2.Writer(
            path, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()]
        )
        self._writer.open()
        self.close = self._writer.close

    def announce(self, topic, kind):
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._store
            )

    def write(self, topic, kind, stamp, age=0, **fields):
        """It is recorded `age` after its stamp. `fields` are as for `message`."""
        self.announce(topic, kind)
        data = self._store.serialize_cdr(message(kind, stamp, **fields), kind)
        self._writer.write(self._connections[topic], stamp + age, data)


@functools.cache
def _store():
    return get_typestore(Stores.ROS2_JAZZY)


def define(kind, text):
    """A type of a driver's own, for `message` and `BagWriter`."""
    _store().register(get_types_from_msg(text, kind))


def message(kind, stamp=0, **fields):
    """A message as a bag gives it. `fields` are paths such as `pose__position__x`; all else is zero."""
    made = _blank(kind)
    if hasattr(made, "header"):
        made.header.stamp.sec, made.header.stamp.nanosec = divmod(stamp, SECOND)
    for path, value in fields.items():
        *steps, last = path.split("__")
        setattr(functools.reduce(getattr, steps, made), last, value)
    return made


def spread(path, values):
    """The fields of a vector or a quaternion."""
    return {f"{path}__{axis}": float(value) for axis, value in zip("xyzw", values, strict=False)}


def link(parent, child, position=(0, 0, 0), angles=(0, 0, 0)):
    """One of the `transforms` of a TFMessage."""
    return message(
        "geometry_msgs/msg/TransformStamped",
        header__frame_id=parent,
        child_frame_id=child,
        **spread("transform__translation", position),
        **spread("transform__rotation", quaternion(*angles)),
    )


def _blank(kind):
    values = {}
    for name, (form, detail) in _store().fielddefs[kind][1]:
        if form.name == "NAME":
            values[name] = _blank(detail)
        elif form.name == "BASE":
            values[name] = "" if detail[0] == "string" else 0
        elif detail[0][0].name == "NAME" or detail[0][1][0] == "string":
            values[name] = []
        else:
            values[name] = np.zeros(detail[1])
    return _store().types[kind](**values)


def ranges_to_bag(
    log, path, storage="mcap", origin=1_700_000_000 * SECOND, prefix="/raw/", truth=None
):
    rows, states = read_csv(log), read_csv(truth) if truth else None
    with closing(BagWriter(path, storage)) as bag:
        for i, row in enumerate(rows):
            stamp = origin + round(row["t"] * SECOND)
            for name in rows.dtype.names[1:]:
                if not np.isnan(row[name]):
                    bag.write(
                        prefix + name,
                        "sensor_msgs/msg/Range",
                        stamp,
                        range=row[name],
                        max_range=99.0,
                    )
            if truth:
                point = {"point__x": states["x"][i], "point__y": states["y"][i]}
                bag.write("/mocap", "geometry_msgs/msg/PointStamped", stamp, **point)
    return path
