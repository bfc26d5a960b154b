"""An ordinary robot's bag: 100 Hz of IMU, 50 Hz of odometry and 5 Hz of GPS, with its truth."""

from contextlib import closing

import numpy as np

from harness.recordings import BagWriter, spread
from sensor_scheduler.model.geometry import Datum, quaternion
from sensor_scheduler.runtime.slots import SECOND

ORIGIN = 1_700_000_000 * SECOND
MODEL = """
tick: 0.2
model: {motion: unicycle, P0: {x: 4, y: 4, yaw: 10}}
sensors:
  imu: {topic: /imu, type: Imu, measures: [wz], R: 1e-4, rate: 100, always_on: true}
  odom: {topic: /odom, type: Odometry, measures: [vx, wz], R: 4e-4, rate: 50, always_on: true}
  gps: {topic: /fix, type: NavSatFix, measures: [x, y], R: 0.25, cost: 1}
planner: {state_weights: {x: 1, y: 1}, goal: {accuracy: 0.7}}
filter: {datum: [47, 8, 0]}
"""


def write_drive(folder, seconds, seed=0):
    """Writes `bag`, `truth.csv` and `model.yaml` for a drive that winds and changes its speed."""
    rng, t = np.random.default_rng(seed), np.arange(100 * seconds) / 100
    speed, turn = 1 + 0.4 * np.sin(t / 7), 0.25 * np.sin(t / 5) + 0.1 * np.sin(t / 1.7)
    yaw = np.cumsum(turn) / 100
    place = np.cumsum(speed * np.exp(1j * yaw)) / 100
    with closing(BagWriter(folder / "bag")) as bag:
        for k in range(len(t)):
            stamp, facing = ORIGIN + k * SECOND // 100, quaternion(0, 0, yaw[k])
            bag.write(
                "/imu",
                "sensor_msgs/msg/Imu",
                stamp,
                header__frame_id="base_link",
                **spread("orientation", facing),
                **spread("angular_velocity", rng.normal([0, 0, turn[k] + 0.002], 0.01)),
                **spread("linear_acceleration", rng.normal([0, 0, 9.81], 0.05)),
            )
            if k % 2 == 0:
                bag.write(
                    "/odom",
                    "nav_msgs/msg/Odometry",
                    stamp,
                    header__frame_id="odom",
                    child_frame_id="base_link",
                    **spread("pose__pose__position", [place[k].real, place[k].imag]),
                    **spread("pose__pose__orientation", facing),
                    twist__twist__linear__x=rng.normal(1.01 * speed[k], 0.02),
                    twist__twist__angular__z=rng.normal(turn[k], 0.02),
                )
            if k % 20 == 0:
                local = [*rng.normal([place[k].real, place[k].imag], 0.5), 0]
                names = "latitude", "longitude", "altitude"
                fix = dict(zip(names, Datum(47, 8, 0).to_geodetic(local), strict=True))
                bag.write("/fix", "sensor_msgs/msg/NavSatFix", stamp, **fix)
    rows = (
        f"{ORIGIN + k * SECOND // 100},{place[k].real:.4f},{place[k].imag:.4f}\n"
        for k in range(0, len(t), 10)
    )
    (folder / "truth.csv").write_text("".join(["t,x,y\n", *rows]))
    (folder / "model.yaml").write_text(MODEL)
