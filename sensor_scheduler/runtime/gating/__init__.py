"""Which readings pass, and whether the clocks of the hosts agree."""
