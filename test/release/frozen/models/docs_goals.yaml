tick: 0.2
model: {motion: unicycle, process_noise: [0.1, 0.1], P0: {x: 4, y: 4, yaw: 0.1}}
sensors:
  gps: {type: NavSatFix, R: 0.25, cost: 0.6, warmup: 3}
  wheels: {type: Odometry, R: 1e-5, relative_noise: 0.1, always_on: true}
planner:
  state_weights: {x: 1, y: 1}
  goal: {accuracy: 0.5, power: 0.8}
filter: {learn: true}
