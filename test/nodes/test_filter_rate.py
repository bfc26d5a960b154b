"""The live filter publishes at `filter.rate`, whatever the tick."""

import numpy as np
from nav_msgs.msg import Odometry

from sensor_scheduler.runtime.decoding.decoder import stamp_of
from support import SECOND, TICK

MODEL = """
tick: 1
model: {motion: constant_velocity, x0: {vx: 2}}
sensors: {gps: {measures: [x, y], R: 1}}
filter: {rate: 50}
"""


def test_estimate_goes_out_at_its_own_rate_under_a_slow_tick(rig, model_file):
    estimates, clock = rig.record(Odometry, "odometry/filtered"), [100 * SECOND]
    rig.start("filter", model_file(MODEL), use_sim_time=True)

    def step():
        clock[0] += TICK // 5
        before = len(estimates)
        rig.until(lambda: rig.set_clock(clock[0]) or len(estimates) > before or not before)

    rig.until(lambda: step() or estimates)
    for _ in range(70):
        step()
    times, xs = np.array([(stamp_of(m) / 1e9, m.pose.pose.position.x) for m in estimates[-60:]]).T
    assert np.allclose(np.diff(times), 0.02)
    assert np.allclose(np.diff(xs), 0.04)
