"""Simulates a model: its true state, its sensors' noisy readings, and a robot's route."""
