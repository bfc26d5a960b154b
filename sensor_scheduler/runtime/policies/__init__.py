"""The policies that choose the sensors of a slot: the planner and the simple policies."""
