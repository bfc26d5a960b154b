states: [x, y, yaw, v, wz]
tick: 0.2
x0: [0.0, 0.0, 0.0, 1.0, 0.0]
P0:
- [0.1, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.1, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.1, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.1, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.1]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362, 0.28366219]
  to: [0.46551106, -0.30894756, -0.93326006, -0.65364362, 0.28366219]
  A:
  - [1.0, 0.0, -0.10719928, 0.11442205, -0.010649206]
  - [0.0, 1.0, -0.074791245, -0.16400264, -0.0075804912]
  - [0.0, 0.0, 1.0, 0.0, 0.2]
  - [0.0, 0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 1.0]
  Q:
  - [5.0411615e-06, -6.3253249e-06, -2.2086014e-07, 5.7905324e-05, -1.4724009e-06]
  - [-6.3253249e-06, 9.694254e-06, -1.5409063e-07, -8.2996467e-05, -1.0272709e-06]
  - [-2.2086014e-07, -1.5409063e-07, 5.4933333e-06, 0.0, 4.12e-05]
  - [5.7905324e-05, -8.2996467e-05, 0.0, 0.001012, 0.0]
  - [-1.4724009e-06, -1.0272709e-06, 4.12e-05, 0.0, 0.000412]
sensor_order: [gps, dock, wheels, gyro]
sensors:
  gps:
    topic: /fix
    type: sensor_msgs/msg/NavSatFix
    reliable: false
    fields: [':enu0', ':enu1']
    R:
    - [0.0927, 0.0]
    - [0.0, 0.09865]
    message_noise: true
    cost: 1.0
    cooldown: 0
    warmup: 0
    warmup_cost: 1.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [x, y]
    reading: [0.69214115, -0.6658454]
    jacobian:
    - [1.0, 0.0, 0.25080656, 0.0, 0.0]
    - [0.0, 1.0, 0.16460884, 0.0, 0.0]
    in_reach: null
    mount:
      position: [0.3, 0.0, 0.5]
      rotation:
      - [1.0, 0.0, 0.0]
      - [0.0, 1.0, 0.0]
      - [0.0, 0.0, 1.0]
  dock:
    topic: /ranges
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    match: {header.frame_id: dock}
    R:
    - [0.002631]
    message_noise: true
    cost: 0.1
    cooldown: 0
    warmup: 0
    warmup_cost: 0.1
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [7.1918723]
    jacobian:
    - [0.77047796, 0.63746663, 0.0, 0.0, 0.0]
    in_reach: null
  wheels:
    topic: /odom
    type: nav_msgs/msg/Odometry
    reliable: false
    fields: [twist.twist.linear.x, twist.twist.angular.z]
    R:
    - [0.0002972, 0.0]
    - [0.0, 0.0003743]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: 10.0
    always_on: true
    fuse_from: null
    parts: [vx, wz]
    reading: [-0.68735383, 0.28368332]
    jacobian:
    - [0.0, 0.0, 0.0, 1.04987, 0.0]
    - [0.0, 0.0, 0.0, 0.0, 1.0]
    in_reach: null
  gyro:
    topic: /imu
    type: sensor_msgs/msg/Imu
    reliable: false
    fields: [angular_velocity.z]
    R:
    - [2.624e-05]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: 10.0
    always_on: true
    fuse_from: null
    parts: [wz]
    reading: [0.29388219]
    jacobian:
    - [0.0, 0.0, 0.0, 0.0, 1.0]
    in_reach: null
    mount:
      position: [0.0, 0.0, 0.0]
      rotation:
      - [1.0, 0.0, 0.0]
      - [0.0, -1.0, 7.3464102e-06]
      - [0.0, -7.3464102e-06, -1.0]
planner:
  policy: receding
  horizon: 10
  state_weights:
  - [1.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0]
  step_weights: null
  allow_idle: false
  per_slot: 1
  exclusive: []
  work: 5000000.0
  epsilon: 0.01
  absolute: false
  terminal_cost: true
  seed: 0
  options: {}
  budget: 0.06
  minimise: prediction
  goal: {accuracy: 0.5, power: null, reserve: null}
settings:
  outlier_sigmas: 4.0
  late_window: 0.5
  datum: [47.0, 8.0, 0.0]
  world_frame: map
  robot_frame: base_link
  delay: 0.03
  guard: 0.0
  repeats: 0
  route: null
  speed: 1.0
  learn: false
  rate: null
  external: null
  parking: []
plans:
  problem:
    names: [gps, dock, wheels, gyro]
    states: [x, y, yaw, v, wz]
    horizon: 10
  greedy_cost: 1.8397407
  round_robin_cost: 5.9135873
  round_robin: [gps, dock, gps, dock, gps, dock, gps, dock, gps, dock]
