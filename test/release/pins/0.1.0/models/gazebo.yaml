states: [x, y, yaw, v, wz]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [1.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 1.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.25, 0.0, 0.0]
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
  - [0.00025243291, -7.7313691e-05, -3.3832423e-06, 0.0014012448, -4.5109897e-05]
  - [-7.7313691e-05, 0.00031434057, -2.2897869e-06, -0.0020703895, -3.0530492e-05]
  - [-3.3832423e-06, -2.2897869e-06, 0.00016666667, 0.0, 0.0025]
  - [0.0014012448, -0.0020703895, 0.0, 0.05, 0.0]
  - [-4.5109897e-05, -3.0530492e-05, 0.0025, 0.0, 0.05]
sensor_order: [gps, wheels, gyro, beacon_west, beacon_south, beacon_east]
sensors:
  gps:
    topic: navsat
    type: sensor_msgs/msg/NavSatFix
    reliable: false
    fields: [':enu0', ':enu1']
    R:
    - [0.12, 0.0]
    - [0.0, 0.25]
    message_noise: true
    cost: 0.02
    cooldown: 4
    warmup: 0
    warmup_cost: 0.02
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
    topic: imu
    type: sensor_msgs/msg/Imu
    reliable: false
    fields: [angular_velocity.z]
    R:
    - [2.5e-05]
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
  beacon_west:
    topic: raw/beacon_west
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.04]
    message_noise: true
    cost: 0.01
    cooldown: 0
    warmup: 0
    warmup_cost: 0.01
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [4.3512291]
    jacobian:
    - [0.58381258, -0.78509927, 0.0, 0.0, 0.0]
    in_reach: [1, 1, 1, 1, 1, 0, 1, 1, 1, 1, 1, 0]
  beacon_south:
    topic: raw/beacon_south
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.04]
    message_noise: true
    cost: 0.01
    cooldown: 0
    warmup: 0
    warmup_cost: 0.01
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [5.7555964]
    jacobian:
    - [-0.9485894, 0.27518489, 0.0, 0.0, 0.0]
    in_reach: [1, 1, 1, 1, 1, 0, 1, 0, 0, 0, 0, 0]
  beacon_east:
    topic: raw/beacon_east
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.04]
    message_noise: true
    cost: 0.01
    cooldown: 0
    warmup: 0
    warmup_cost: 0.01
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [12.85358]
    jacobian:
    - [-0.81375757, -0.57697132, 0.0, 0.0, 0.0]
    in_reach: [0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0]
planner:
  policy: receding
  horizon: 15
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
  budget: 0.03
settings:
  outlier_sigmas: 4.0
  late_window: 0.5
  datum: [47.0, 8.0, 400.0]
  world_frame: map
  robot_frame: base_link
  delay: 0.03
  guard: 0.0
  repeats: 0
  route:
  - [8.0, 0.0]
  - [9.0, 5.0]
  - [4.0, 3.0]
  - [0.0, 6.0]
  - [0.0, 0.0]
  speed: 0.8
plans:
  round_robin: [gps, beacon_west, beacon_south, beacon_west, beacon_south, gps, beacon_west, beacon_south,
    beacon_west, beacon_south, gps, beacon_west, beacon_south, beacon_west, beacon_south]
