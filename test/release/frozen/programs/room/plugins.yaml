# A robot with two sonars that would hear each other. They face walls at x = 4 and y = 3.
version: 1
tick: 0.1
model: {motion: constant_velocity, process_noise: 0.05, P0: 4}
sensors:
  east: {model: wall_distance, wall: [4, 0], R: 0.0009, type: Range, fields: [range]}
  north: {model: wall_distance, wall: [0, 3], R: 0.0009, type: Range, fields: [range]}
planner:
  allow_idle: true
  options: {variance: 0.01}
