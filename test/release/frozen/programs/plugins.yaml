tick: 0.1
model: {motion: constant_velocity, x0: {x: 3, y: 2}, P0: 1}
sensors:
  gps: {measures: [x, y], R: 0.01}
  wifi: {model: signal_strength, access_point: [0, 0], R: 4}
planner:
  policy: when_unsure
  options: {variance: 0.2}
