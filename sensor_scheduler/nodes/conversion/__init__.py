"""Conversions between numbers and ROS messages, and the look-up of message classes by name."""
