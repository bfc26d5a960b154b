states: [x, y, vx, vy]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0]
P0:
- [4.0, 0.0, 0.0, 0.0]
- [0.0, 4.0, 0.0, 0.0]
- [0.0, 0.0, 4.0, 0.0]
- [0.0, 0.0, 0.0, 4.0]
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
sensor_order: [east, north]
sensors:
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
    parts: [distance]
    reading: [3.4596977]
    jacobian:
    - [-1.0, 0.0, 0.0, 0.0]
    in_reach: null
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
    parts: [distance]
    reading: [3.4161468]
    jacobian:
    - [0.0, -1.0, 0.0, 0.0]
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
  allow_idle: true
  per_slot: 1
  exclusive: []
  work: 5000000.0
  epsilon: 0.01
  absolute: false
  terminal_cost: true
  seed: 0
  options: {variance: '0.01'}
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
    names: [east, north]
    states: [x, y, vx, vy]
    horizon: 10
  greedy_cost: 24.908124
  round_robin_cost: 24.908124
  round_robin: [east, north, east, north, east, north, east, north, east, north]
