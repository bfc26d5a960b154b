# The documented settings that no shipped model or example uses.
tick: 0.5
model: {motion: random_walk, axes: [x, y, z], process_noise: [0.1, 0.2, 0.3]}
sensors:
  point: {type: PointStamped, R: 0.1}
  vector: {type: Vector3Stamped, C: [[1, 1, 0]], R: 0.01}
planner:
  policy: random
  seed: 3
  step_weights: [0, 1, 1, 2]
  state_weights: [[2, 1, 0], [1, 2, 0], [0, 0, 1]]
  epsilon: 0.2
  absolute: true
  terminal_cost: false
  work: 1e4
filter: {outlier_sigmas: 0, late_window: 2, world_frame: odom, robot_frame: base}
