states: [x, y, vx, vy]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0]
P0:
- [1.0, 0.0, 0.0, 0.0]
- [0.0, 1.0, 0.0, 0.0]
- [0.0, 0.0, 1.0, 0.0]
- [0.0, 0.0, 0.0, 1.0]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362]
  to: [0.44130306, -0.4815112, -0.9899925, -0.65364362]
  A:
  - [1.0, 0.0, 0.1, 0.0]
  - [0.0, 1.0, 0.0, 0.1]
  - [0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0]
  Q:
  - [0.00033333333, 0.0, 0.005, 0.0]
  - [0.0, 0.00033333333, 0.0, 0.005]
  - [0.005, 0.0, 0.1, 0.0]
  - [0.0, 0.005, 0.0, 0.1]
sensor_order: [gps, odometry, beacon_west, beacon_east]
sensors:
  gps:
    topic: raw/gps
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0, position.1]
    R:
    - [0.25, 0.0]
    - [0.0, 0.25]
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
    reading: [0.54030231, -0.41614684]
    jacobian:
    - [1.0, 0.0, 0.0, 0.0]
    - [0.0, 1.0, 0.0, 0.0]
    in_reach: null
  odometry:
    topic: raw/odometry
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0, position.1]
    R:
    - [0.01, 0.0]
    - [0.0, 0.01]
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
    parts: [vx, vy]
    reading: [-0.9899925, -0.65364362]
    jacobian:
    - [0.0, 0.0, 1.0, 0.0]
    - [0.0, 0.0, 0.0, 1.0]
    in_reach: null
  beacon_west:
    topic: raw/beacon_west
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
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
    reading: [5.5559093]
    jacobian:
    - [0.99719093, -0.074901662, 0.0, 0.0]
    in_reach: null
  beacon_east:
    topic: raw/beacon_east
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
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
    reading: [5.6177364]
    jacobian:
    - [-0.79386026, -0.60810023, 0.0, 0.0]
    in_reach: null
planner:
  policy: fixed_rate
  horizon: 10
  state_weights:
  - [1.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0]
  - [0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0]
  step_weights: null
  allow_idle: true
  per_slot: 1
  exclusive: []
  work: 5000000.0
  epsilon: 0.01
  absolute: false
  terminal_cost: true
  seed: 0
  options:
    periods: {gps: '80', odometry: '2', beacon_west: '16', beacon_east: '16'}
    even: 'false'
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
    names: [gps, odometry, beacon_west, beacon_east]
    states: [x, y, vx, vy]
    horizon: 10
  greedy_cost: 8.0159169
  round_robin_cost: 7.9283018
  round_robin: [gps, odometry, beacon_west, beacon_east, gps, odometry, beacon_west, beacon_east, gps,
    odometry]
