# The model of the log in ../logs.
tick: 0.1
model: {motion: constant_acceleration, process_noise: 0.01, P0: 0.1}
sensors:
  north: {range_to: [0, 10], R: 0.01, cost: 0.01}
  east: {range_to: [10, 0], R: 0.01, cost: 0.01}
planner: {horizon: 4, work: 1e4}
