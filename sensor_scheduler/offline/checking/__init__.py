"""Says what a model means and whether it meets its goal, for the command `check`."""
