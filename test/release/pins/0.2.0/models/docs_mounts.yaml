states: [x, y, yaw, v, wz]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [4.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 4.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 10.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 1.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 1.0]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362, 0.28366219]
  to: [0.50366694, -0.36201677, -0.96162628, -0.65364362, 0.28366219]
  A:
  - [1.0, 0.0, -0.054130062, 0.056047915, -0.0026978429]
  - [0.0, 1.0, -0.036635362, -0.082812805, -0.0018445638]
  - [0.0, 0.0, 1.0, 0.0, 0.1]
  - [0.0, 0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 1.0]
  Q:
  - [0.00010486583, -0.00015462738, -6.7664846e-06, 0.0028024897, -9.0219795e-05]
  - [-0.00015462738, 0.00022868113, -4.5795738e-06, -0.0041407791, -6.1060984e-05]
  - [-6.7664846e-06, -4.5795738e-06, 0.00033333333, 0.0, 0.005]
  - [0.0028024897, -0.0041407791, 0.0, 0.1, 0.0]
  - [-9.0219795e-05, -6.1060984e-05, 0.005, 0.0, 0.1]
sensor_order: [gps, gyro, wheels, dock, mast]
sensors:
  gps:
    topic: fix
    type: sensor_msgs/msg/NavSatFix
    reliable: false
    fields: [':enu0', ':enu1']
    R:
    - [0.04, 0.0]
    - [0.0, 0.04]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [x, y]
    reading: [0.86951999, -0.91775995]
    jacobian:
    - [1.0, 0.0, 0.50161312, 0.0, 0.0]
    - [0.0, 1.0, 0.32921768, 0.0, 0.0]
    in_reach: null
    mount:
      position: [0.6, 0.0, 0.3]
      rotation:
      - [1.0, 0.0, 0.0]
      - [0.0, 1.0, 0.0]
      - [0.0, 0.0, 1.0]
  gyro:
    topic: imu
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
    rate: null
    always_on: true
    fuse_from: null
    parts: [wz]
    reading: [0.28366219]
    jacobian:
    - [0.0, 0.0, 0.0, 0.0, 1.0]
    in_reach: null
    mount:
      position: [0.0, 0.0, 0.0]
      rotation:
      - [1.0, 0.0, 0.0]
      - [0.0, -1.0, 7.3464102e-06]
      - [0.0, -7.3464102e-06, -1.0]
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
    rate: null
    always_on: true
    fuse_from: null
    parts: [vx]
    reading: [-0.65364362]
    jacobian:
    - [0.0, 0.0, 0.0, 1.0, 0.0]
    in_reach: null
    mount: tf
  dock:
    topic: ranges
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    match: {header.frame_id: dock}
    R:
    - [0.01]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [4.4790715]
    jacobian:
    - [-0.99567459, -0.092909174, 0.0, 0.0, 0.0]
    in_reach: null
  mast:
    topic: ranges
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    match: {header.frame_id: mast}
    R:
    - [0.01]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [9.4316355]
    jacobian:
    - [0.057286173, -0.9983578, 0.0, 0.0, 0.0]
    in_reach: null
planner:
  policy: receding
  horizon: 10
  state_weights:
  - [1.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 1.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 1.0]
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
  budget: 0.03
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
  external: null
  parking: []
plans:
  problem:
    names: [gps, gyro, wheels, dock, mast]
    states: [x, y, yaw, v, wz]
    horizon: 10
  greedy_cost: 9.9438607
  round_robin_cost: 17.111627
  round_robin: [gps, dock, mast, gps, dock, mast, gps, dock, mast, gps]
