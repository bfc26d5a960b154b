"""What lies ahead of the robot: its announced path, and the zones that it will pass."""
