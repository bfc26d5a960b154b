"""Fits a robot's sensor errors and process noise to a recording with a truth."""
