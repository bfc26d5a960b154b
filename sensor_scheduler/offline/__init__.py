"""The work behind the commands that need no ROS: reading logs, replaying, comparing and fitting."""
