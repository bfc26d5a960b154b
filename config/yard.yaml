# A rover in a yard. It must be accurate at the dock, and its GPS is blind in the shed. The GPS takes
# 1 W, and needs two seconds of power before a fix. The rover announces its path, as Nav2 does.
version: 1
tick: 0.1
model:
  motion: unicycle
  process_noise: [0.05, 0.05]
  P0: {x: 0.02, y: 0.02, yaw: 0.001}
sensors:                   # cost: joules a slot
  gps:
    type: sensor_msgs/msg/NavSatFix
    measures: [x, y]
    R: 0.09
    cost: 0.1
    warmup: 20
  wheels:
    type: nav_msgs/msg/Odometry
    measures: [vx, wz]
    R: [0.0025, 0.0001]
    always_on: true
planner:
  goal: {accuracy: 1.0}
  path: plan
  state_weights: {x: 1, y: 1}
zones:
  dock: {polygon: [[37, 17], [42, 17], [42, 22], [37, 22]], accuracy: 0.25}
  shed: {polygon: [[12, 18.5], [24, 18.5], [24, 21.5], [12, 21.5]], without: [gps]}
filter:
  datum: [47.0, 8.0, 400.0]
simulation:
  route: [[40, 0], [40, 20], [0, 20], [0, 0]]
  speed: 2
