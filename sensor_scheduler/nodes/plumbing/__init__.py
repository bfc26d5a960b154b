"""What the nodes are built from: lifecycle, timers, diagnostics and groups of topics."""
