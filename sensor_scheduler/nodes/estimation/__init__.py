"""The parts of the filter node: its inputs, its outputs, its diagnostics and its recovery."""
