"""Reads the readings of a model's sensors, and the true states, from bags and tables.

Start at `Recording`, which opens a `Log` and its `Truth`. A `Timeline` then gives each reading the
time at which live nodes would have received it. `tables/` has the steps from a text file to a
reading.
"""
