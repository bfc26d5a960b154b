"""The parts of the gate node: its topics, its heartbeat and its calls to drivers."""
