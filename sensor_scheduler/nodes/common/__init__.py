"""What all nodes are built from: the lifecycle, timers, QoS and diagnostics."""
