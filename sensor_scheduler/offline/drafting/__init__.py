"""Drafts a first model file for a robot from a bag or from tables, for `sensor-scheduler init`.

`draft.py` runs these steps:

1. `bag_survey.py` or `table_survey.py` sorts the recording into streams, one per possible sensor.
2. `selection.py` decides which streams are sensors, and which of their parts are fused.
3. `clocks.py`, `mounts.py`, `noise.py` and `motion.py` estimate delays, mounts and noise.
4. `model_text.py` writes the file, with a TODO wherever the recording cannot tell a value.
5. `cross_validation.py` scores the unicycle and the constant-velocity model, and the better stays.
"""
