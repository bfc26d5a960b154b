"""Compares the planner with the simple policies, for the command `compare`."""
