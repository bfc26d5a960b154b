"""Turns ROS messages into readings, for live nodes and bags alike. Start at `interpreter.py`."""
