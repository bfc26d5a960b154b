"""Batched subscriptions, on a real node whose batch is drained by hand."""

import pytest
import rclpy
from geometry_msgs.msg import PointStamped
from std_msgs.msg import Header

from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.batching import Batch
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.slots import SECOND


@pytest.fixture
def node(rig):
    rclpy.init(args=["--ros-args", "-p", "model:=demo"])
    made = ModelNode("batched")
    made.on_configure(None)
    yield made
    made.destroy_node()
    rclpy.shutdown()


def test_message_that_arrives_during_a_stall_waits_for_one_fresh_reading_of_the_clock(rig, node):
    batch, passed = Batch(node), []

    def note(message, now):
        passed.append((stamp_of(message) // SECOND, now // SECOND))

    batch.subscribe(PointStamped, "place", note, stamp_of, reliable=True)
    publisher = rig.publisher(PointStamped, "place")
    for second in (12, 99, 10):
        publisher.publish(PointStamped(header=Header(stamp=to_time(second * SECOND))))
    assert publisher.wait_for_all_acked(rclpy.duration.Duration(seconds=60))
    batch.drain(10 * SECOND)
    assert passed == [(10, 10)]
    batch.drain(12 * SECOND)
    assert passed[1:] == [(12, 12), (99, 12)]
