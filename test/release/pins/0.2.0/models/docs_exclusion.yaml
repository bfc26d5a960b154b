states: [x, y, vx, vy]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0]
P0:
- [0.25, 0.0, 0.0, 0.0]
- [0.0, 0.25, 0.0, 0.0]
- [0.0, 0.0, 0.25, 0.0]
- [0.0, 0.0, 0.0, 0.25]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362]
  to: [0.44130306, -0.4815112, -0.9899925, -0.65364362]
  A:
  - [1.0, 0.0, 0.1, 0.0]
  - [0.0, 1.0, 0.0, 0.1]
  - [0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0]
  Q:
  - [1.6666667e-05, 0.0, 0.00025, 0.0]
  - [0.0, 1.6666667e-05, 0.0, 0.00025]
  - [0.00025, 0.0, 0.005, 0.0]
  - [0.0, 0.00025, 0.0, 0.005]
sensor_order: [north, east]
sensors:
  north:
    topic: raw/north
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.0009]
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
    reading: [3.4586104]
    jacobian:
    - [0.15621948, -0.98772237, 0.0, 0.0]
    in_reach: null
  east:
    topic: raw/east
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.0009]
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
    reading: [2.4946525]
    jacobian:
    - [-0.98598812, -0.16681556, 0.0, 0.0]
    in_reach: null
planner:
  policy: receding
  horizon: 10
  state_weights:
  - [1.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0]
  - [0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0]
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
  guard: 0.025
  repeats: 0
  route: null
  speed: 1.0
  learn: false
  rate: null
  external: null
  parking: []
plans:
  problem:
    names: [north, east]
    states: [x, y, vx, vy]
    horizon: 10
  greedy_cost: 2.045323
  round_robin_cost: 2.045323
  round_robin: [north, east, north, east, north, east, north, east, north, east]
