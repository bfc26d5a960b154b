"""From numbers to ROS messages, and message classes by name."""
