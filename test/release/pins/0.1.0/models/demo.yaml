states: [x, y, vx, vy]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0]
P0:
- [0.25, 0.0, 0.0, 0.0]
- [0.0, 0.25, 0.0, 0.0]
- [0.0, 0.0, 0.04, 0.0]
- [0.0, 0.0, 0.0, 0.04]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362]
  to: [0.44130306, -0.4815112, -0.9899925, -0.65364362]
  A:
  - [1.0, 0.0, 0.1, 0.0]
  - [0.0, 1.0, 0.0, 0.1]
  - [0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0]
  Q:
  - [6.6666667e-06, 0.0, 0.0001, 0.0]
  - [0.0, 6.6666667e-06, 0.0, 0.0001]
  - [0.0001, 0.0, 0.002, 0.0]
  - [0.0, 0.0001, 0.0, 0.002]
sensor_order: [gps, odometry, beacon_west, beacon_east]
sensors:
  gps:
    topic: raw/gps
    type: sensor_msgs/msg/NavSatFix
    reliable: false
    fields: [':enu0', ':enu1']
    R:
    - [0.01, 0.0]
    - [0.0, 0.01]
    message_noise: true
    cost: 0.4
    cooldown: 0
    warmup: 0
    warmup_cost: 0.4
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
    type: geometry_msgs/msg/TwistStamped
    reliable: false
    fields: [twist.linear.x, twist.linear.y]
    R:
    - [0.004, 0.0]
    - [0.0, 0.004]
    message_noise: true
    cost: 0.02
    cooldown: 0
    warmup: 0
    warmup_cost: 0.02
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
    - [0.02]
    message_noise: true
    cost: 0.05
    cooldown: 0
    warmup: 0
    warmup_cost: 0.05
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [5.9822891]
    jacobian:
    - [0.42463717, -0.90536361, 0.0, 0.0]
    in_reach: [1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1, 0]
  beacon_east:
    topic: raw/beacon_east
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.02]
    message_noise: true
    cost: 0.05
    cooldown: 0
    warmup: 0
    warmup_cost: 0.05
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [11.711637]
    jacobian:
    - [-0.97848814, -0.20630309, 0.0, 0.0]
    in_reach: [0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0]
planner:
  policy: receding
  horizon: 20
  state_weights:
  - [1.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0]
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
  - [9.0, 0.0]
  - [10.0, 5.0]
  - [5.0, 3.0]
  - [0.0, 6.0]
  - [0.0, 0.0]
  speed: 1.6
plans:
  greedy_cost: 5.7284794
  round_robin_cost: 3.3967836
  round_robin: [gps, odometry, beacon_west, gps, odometry, beacon_west, gps, odometry, beacon_west, gps,
    odometry, beacon_west, gps, odometry, beacon_west, gps, odometry, beacon_west, gps, odometry]
