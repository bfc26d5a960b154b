tick: 0.1                  # one sonar per tenth of a second
model: {motion: constant_velocity, process_noise: 0.05, P0: 0.25}
sensors:
  north: {range_to: [0, 3], R: 0.0009}
  east: {range_to: [3, 0], R: 0.0009}
network:
  guard: 0.025             # the echo from 4.2 m
