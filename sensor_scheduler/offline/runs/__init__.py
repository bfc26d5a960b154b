"""Runs scheduler, gate and filter in one process, on a log or a simulation, and scores the result."""
