# A network fitted to a table. Edit `planner`, and each sensor's `cost`.
# Fitted 3 stations to 60 slots of 3600 s, with daily cycles; 2.8% of the readings are missing.
# On the last 20 rows, which were held back, the RMSE per station one slot ahead is 0.409.
# Repeating the last reading gives 0.704, and the means and cycles alone 0.55.
# Redundant, each while the others report, as those explain at least 90% of its variance: none.
# Essential, as the others explain under 50%: harbour (7%), station_22016001 (8%), old_town (15%).
version: 1
tick: 3600  # seconds from one row to the next
planner:
  per_slot: 1  # the most stations that report in one slot
  minimise: estimate  # the error right after a slot's readings
  # On a battery, raise per_slot, and give the cost a second and how much may be saved up:
  # goal: {power: 0.000278, reserve: 24}
filter:
  learn: false  # true follows calm and storm, so that a goal can save for the storm
  outlier_sigmas: 0  # rejects nothing, since a sudden change at a station is usually real
sensors:  # under a goal, cost is in your own unit; if all are 0, each reading costs 1
  harbour: {measures: [harbour], R: 0.000833, delivery: 1, cost: 0}
  old_town: {measures: [old_town], R: 0.000833, delivery: 1, cost: 0, column: "old town"}
  station_22016001: {measures: [station_22016001], R: 0.000833, delivery: 0.917, cost: 0, column: "22016001"}
model:  # a station is its mean, plus its cycles, plus a departure x with x' = A x + noise
  states: [harbour, old_town, station_22016001]
  mean: [8.07301331, 8.84698113, 5.11587528]
  cycles:  # periods are in seconds, and count from 1970 in UTC
    - period: 86400
      cos: [-1.8806, -1.6432, -1.803]
      sin: [-2.672, -2.7737, -2.4146]
    - period: 43200
      cos: [0.029974, -0.15104, 0.031151]
      sin: [-0.06907, -0.14578, -0.10394]
    - period: 28800
      cos: [-0.036931, -0.068943, -0.075883]
      sin: [-0.041902, 0.088486, -0.0069671]
  P0: steady
  A:
    - [0.632635, -0.00622066, -0.0110719]
    - [-0.0148994, 0.62356, -0.0124806]
    - [0.00769007, 0.00322118, 0.625814]
  Q:
    - [0.111754, 0.03278, 0.0270379]
    - [0.03278, 0.11408, 0.030779]
    - [0.0270379, 0.030779, 0.108869]
