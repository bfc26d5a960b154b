states: [x, y, yaw, v, wz]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [0.02, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.02, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.01, 0.0, 0.0]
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
  - [5.2432913e-06, -7.7313691e-06, -3.3832423e-07, 0.00014012448, -4.5109897e-06]
  - [-7.7313691e-06, 1.1434057e-05, -2.2897869e-07, -0.00020703895, -3.0530492e-06]
  - [-3.3832423e-07, -2.2897869e-07, 1.6666667e-05, 0.0, 0.00025]
  - [0.00014012448, -0.00020703895, 0.0, 0.005, 0.0]
  - [-4.5109897e-06, -3.0530492e-06, 0.00025, 0.0, 0.005]
sensor_order: [gps, beacon_west, beacon_east, wheels]
sensors:
  gps:
    topic: raw/gps
    type: sensor_msgs/msg/NavSatFix
    reliable: false
    fields: [':enu0', ':enu1']
    R:
    - [0.04, 0.0]
    - [0.0, 0.04]
    message_noise: true
    cost: 2.0
    cooldown: 0
    warmup: 0
    warmup_cost: 2.0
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
  beacon_west:
    topic: raw/beacon_west
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.01]
    message_noise: true
    cost: 0.3
    cooldown: 0
    warmup: 0
    warmup_cost: 0.3
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [2.9676615]
    jacobian:
    - [-0.491868, 0.87066978, 0.0, 0.0, 0.0]
    in_reach: [1, 1, 1, 1, 0, 0, 1, 1, 1, 0, 0, 0]
  beacon_east:
    topic: raw/beacon_east
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.01]
    message_noise: true
    cost: 0.3
    cooldown: 0
    warmup: 0
    warmup_cost: 0.3
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [9.1234064]
    jacobian:
    - [-0.92725209, -0.37443765, 0.0, 0.0, 0.0]
    in_reach: [0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0]
  wheels:
    topic: raw/wheels
    type: nav_msgs/msg/Odometry
    reliable: false
    fields: [twist.twist.linear.x, twist.twist.angular.z]
    R:
    - [1.0e-05, 0.0]
    - [0.0, 1.0e-05]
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
    parts: [vx, wz]
    reading: [-0.65364362, 0.28366219]
    jacobian:
    - [0.0, 0.0, 0.0, 1.0, 0.0]
    - [0.0, 0.0, 0.0, 0.0, 1.0]
    in_reach: null
    relative_noise: [0.3, 0.3]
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
  budget: 0.03
  minimise: prediction
  goal: {accuracy: 0.25, power: null, reserve: null}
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
  - [14.0, 0.0]
  - [14.0, 6.0]
  - [2.0, 6.0]
  - [0.0, 0.0]
  speed: 2.5
  learn: false
  rate: null
  external: null
  parking: [8.0, 0.0, 8.0, 0.0]
  outages:
    beacon_east: [3.0, 12.0]
plans:
  problem:
    names: [gps, beacon_west, beacon_east, wheels]
    states: [x, y, yaw, v, wz]
    horizon: 10
  greedy_cost: 0.40036012
  round_robin_cost: 11.627759
  round_robin: [gps, beacon_west, gps, beacon_west, gps, beacon_west, gps, beacon_west, gps, beacon_west]
