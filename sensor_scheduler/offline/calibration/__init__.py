"""Fits a robot's sensor errors and process noise to a recording with a truth.

The error model of each part of a reading is

    reading = scale * true value + offset + drift + white noise

where the drift is a first-order Gauss-Markov process. `calibrate.py` runs these steps:

1. For a unicycle, `unicycle_channels.py` and `unicycle_fit.py` fit the odometry and the process noise by
   maximum likelihood.
2. `sensor_samples.py` pairs the other readings with their true values, and `sensor_fit.py` fits
   them. `fit_warnings.py` says which fits are suspect.
3. `model_selection.py` replays a few alternatives, and keeps the one with the lowest error.
"""
