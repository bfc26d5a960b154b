"""Identifies the model of a network of stations from a table of their readings."""
