# A wheeled rover that dead-reckons on odometry and a gyro, and wakes its GPS when that is worth it.
version: 1
tick: 0.2
model:
  motion: unicycle                   # x, y, yaw, v, wz
  process_noise: [0.1, 0.1, 0.005]   # acceleration, angular acceleration, slip
  P0: {x: 4, y: 4, yaw: 0.1}
sensors:
  gps:
    topic: gps/fix
    type: sensor_msgs/msg/NavSatFix
    measures: [x, y]
    R: 0.5
    cost: 1.0
    warmup: 3                        # slots of power before a fix
    warmup_cost: 0.5
    max_gap: 150                     # a fix at least every 30 s
  wheels:
    topic: odom
    type: nav_msgs/msg/Odometry
    measures: [vx]
    R: 0.0025
    always_on: true
  gyro:
    topic: imu/data
    type: sensor_msgs/msg/Imu
    measures: [wz]
    R: 0.0001
    always_on: true
planner:
  horizon: 20
  allow_idle: true
  state_weights: {x: 1, y: 1}
filter:
  datum: [47.0, 8.0, 400.0]
simulation:
  route: [[20, 0], [20, 15], [0, 15], [0, 0]]
