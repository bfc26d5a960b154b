"""Runs that a benchmark makes at full length, and a test in short."""
