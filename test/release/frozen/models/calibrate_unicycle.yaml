# Scales, offsets, noise, drift and delivery were fitted by `sensor-scheduler calibrate`.
tick: 0.2
model:
  motion: unicycle
  x0: {v: 1}
  P0: 0.1
  process_noise: [0.00506, 0.00206, 3.07e-06]
sensors:
  gps:
    topic: /fix
    type: NavSatFix
    measures: [x, y]
    mount: [0.3, 0, 0.5]
    cost: 1
    offset: [-0.01277, 0.001108]
    R: [0.0927, 0.09865]
    delivery: 1.0
  dock:
    topic: /ranges
    match: {header.frame_id: dock}
    range_to: [-5, -5]
    cost: 0.1
    offset: 0.001138
    R: 0.002631
    delivery: 1.0
  wheels:
    topic: /odom
    type: Odometry
    measures: [vx, wz]
    always_on: true
    offset: [-0.001113, 2.113e-05]
    R: [0.0002972, 0.0003743]
    scale: [1.04987, 1.0]
    rate: 10.0
  gyro:
    topic: /imu
    type: Imu
    measures: [wz]
    facing: [3.1416, 0, 0]
    always_on: true
    offset: 0.01022
    R: 2.624e-05
    rate: 10.0
planner:
  state_weights: {x: 1, y: 1}
  goal: {accuracy: 0.5}
filter:
  datum: [47, 8, 0]
