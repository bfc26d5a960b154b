"""Logs and bags made for tests and benchmarks."""

from contextlib import closing

import numpy as np
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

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
        self._store, self._connections = get_typestore(Stores.ROS2_JAZZY), {}
        self._writer = rosbag2.Writer(
            path, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()]
        )
        self._writer.open()
        self.close = self._writer.close

    def write(self, topic, kind, stamp, **fields):
        """`fields` are paths such as `pose__position__x`; all else is zero."""
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._store
            )
        message = self._blank(kind)
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, SECOND)
        for path, value in fields.items():
            *steps, last = path.split("__")
            holder = message
            for step in steps:
                holder = getattr(holder, step)
            setattr(holder, last, value)
        self._writer.write(
            self._connections[topic], stamp, self._store.serialize_cdr(message, kind)
        )

    def _blank(self, kind):
        values = {}
        for name, (form, detail) in self._store.fielddefs[kind][1]:
            if form.name == "NAME":
                values[name] = self._blank(detail)
            elif form.name == "BASE":
                values[name] = "" if detail[0] == "string" else 0
            else:
                values[name] = np.zeros(detail[1])
        return self._store.types[kind](**values)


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
