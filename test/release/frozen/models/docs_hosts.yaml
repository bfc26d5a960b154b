tick: 0.2
model: {motion: constant_velocity}
sensors:
  north: {range_to: [0, 10], R: 0.01, delivery: 0.9}
  east: {range_to: [10, 0], R: 0.01, delivery: 0.9}
network:
  delay: 0.05
  guard: 0.01
  repeats: 2
