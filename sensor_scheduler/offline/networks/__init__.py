"""Identifies the model of a network of stations from a table of their readings.

A station's value is its mean, plus daily and yearly cycles, plus a departure. The departures of all
stations follow one first-order vector autoregression. `fit.py` fits the means and cycles,
`autoregression.py` the departures, and `model_text.py` writes the model file.
"""
