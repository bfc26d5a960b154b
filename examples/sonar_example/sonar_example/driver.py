"""A sonar driver that pings only when it is triggered."""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.time import Time
from sensor_msgs.msg import Range
from std_msgs.msg import Header


class Sonar(Node):
    def __init__(self):
        super().__init__("sonar")
        name = self.declare_parameter("sensor", "north").value
        self.distance = self.declare_parameter("distance", 2.0).value
        self.readings = self.create_publisher(Range, f"raw/{name}", 10)
        self.create_subscription(Header, f"sensors/{name}/trigger", self.on_trigger, 1)

    def on_trigger(self, trigger):
        now = self.get_clock().now()
        if now.nanoseconds > Time.from_msg(trigger.stamp).nanoseconds:
            return  # The slot may be another sonar's by now.
        reading = Range(min_range=0.2, max_range=6.0, range=self.ping())
        reading.header.stamp = now.to_msg()
        self.readings.publish(reading)

    def ping(self):
        """Fire the hardware here, and return metres. This one stands still before its wall."""
        return self.distance


def main():
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Sonar())
