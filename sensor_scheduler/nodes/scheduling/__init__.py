"""The parts of the scheduler node: its parameters, decisions, topics and diagnostics."""
