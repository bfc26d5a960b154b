states: [x, y, yaw, v, wz]
tick: 0.2
x0: [0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [4.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 4.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.1, 0.0, 0.0]
- [0.0, 0.0, 0.0, 1.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 1.0]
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
  - [0.0010877659, -0.00012481623, -1.0721366e-05, 0.001144374, -7.1475772e-05]
  - [-0.00012481623, 0.0011795844, -7.4801276e-06, -0.0016402464, -4.9867517e-05]
  - [-1.0721366e-05, -7.4801276e-06, 0.00026666667, 0.0, 0.002]
  - [0.001144374, -0.0016402464, 0.0, 0.02, 0.0]
  - [-7.1475772e-05, -4.9867517e-05, 0.002, 0.0, 0.02]
sensor_order: [gps, wheels, gyro]
sensors:
  gps:
    topic: gps/fix
    type: sensor_msgs/msg/NavSatFix
    reliable: false
    fields: [':enu0', ':enu1']
    R:
    - [0.5, 0.0]
    - [0.0, 0.5]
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
    reading: [0.54030231, -0.41614684]
    jacobian:
    - [1.0, 0.0, 0.0, 0.0, 0.0]
    - [0.0, 1.0, 0.0, 0.0, 0.0]
    in_reach: null
  wheels:
    topic: odom
    type: nav_msgs/msg/Odometry
    reliable: false
    fields: [twist.twist.linear.x]
    R:
    - [0.0025]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: 20.0
    always_on: true
    fuse_from: null
    parts: [vx]
    reading: [-0.65364362]
    jacobian:
    - [0.0, 0.0, 0.0, 1.0, 0.0]
    in_reach: null
  gyro:
    topic: imu/data
    type: sensor_msgs/msg/Imu
    reliable: false
    fields: [angular_velocity.z]
    R:
    - [0.0001]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: 50.0
    always_on: true
    fuse_from: null
    parts: [wz]
    reading: [0.28366219]
    jacobian:
    - [0.0, 0.0, 0.0, 0.0, 1.0]
    in_reach: null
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
  allow_idle: true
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
settings:
  outlier_sigmas: 4.0
  late_window: 0.5
  datum: null
  world_frame: map
  robot_frame: base_link
  delay: 0.03
  guard: 0.0
  repeats: 0
  route: null
  speed: 1.0
  learn: false
  rate: null
  external: odometry/filtered
  parking: []
plans:
  problem:
    names: [gps, wheels, gyro]
    states: [x, y, yaw, v, wz]
    horizon: 10
  greedy_cost: 10.000547
  round_robin_cost: 12.800905
  round_robin: [gps, gps, gps, gps, gps, gps, gps, gps, gps, gps]
