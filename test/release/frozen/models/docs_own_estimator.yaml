tick: 0.2
model:
  motion: unicycle
  process_noise: [0.1, 0.1, 0.005]
  P0: {x: 4, y: 4, yaw: 0.1}
sensors:
  gps: {topic: gps/fix, type: sensor_msgs/msg/NavSatFix, measures: [x, y], R: 0.5, cost: 1}
  wheels: {topic: odom, type: nav_msgs/msg/Odometry, measures: [vx], R: 0.0025, always_on: true, rate: 20}
  gyro: {topic: imu/data, type: sensor_msgs/msg/Imu, measures: [wz], R: 0.0001, always_on: true, rate: 50}
planner:
  allow_idle: true
  state_weights: {x: 1, y: 1}
filter:
  external: odometry/filtered
  world_frame: map
