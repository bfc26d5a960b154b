"""The closed loop of the scheduler, from a belief to the next grant."""
