states: [x, y, vx, vy]
tick: 0.2
x0: [0.0, 0.0, 0.0, 0.0]
P0:
- [1.0, 0.0, 0.0, 0.0]
- [0.0, 1.0, 0.0, 0.0]
- [0.0, 0.0, 1.0, 0.0]
- [0.0, 0.0, 0.0, 1.0]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362]
  to: [0.34230381, -0.54687556, -0.9899925, -0.65364362]
  A:
  - [1.0, 0.0, 0.2, 0.0]
  - [0.0, 1.0, 0.0, 0.2]
  - [0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0]
  Q:
  - [9.2e-05, 0.0, 0.00069, 0.0]
  - [0.0, 9.2e-05, 0.0, 0.00069]
  - [0.00069, 0.0, 0.0069, 0.0]
  - [0.0, 0.00069, 0.0, 0.0069]
sensor_order: [gps, dock, mast]
sensors:
  gps:
    topic: /fix
    type: sensor_msgs/msg/NavSatFix
    reliable: false
    fields: [':enu0', ':enu1']
    R:
    - [0.109, 0.0]
    - [0.0, 0.1112]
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
    parts: [x, y]
    reading: [0.67840231, -0.22994684]
    jacobian:
    - [1.0, 0.0, 0.0, 0.0]
    - [0.0, 1.0, 0.0, 0.0]
    in_reach: null
  dock:
    topic: /ranges
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    match: {header.frame_id: dock}
    R:
    - [0.002631]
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
    reading: [7.1918723]
    jacobian:
    - [0.77047796, 0.63746663, 0.0, 0.0]
    in_reach: null
  mast:
    topic: /ranges
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    match: {header.frame_id: mast}
    R:
    - [0.002458]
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
    reading: [15.02316]
    jacobian:
    - [-0.56307067, -0.82640875, 0.0, 0.0]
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
  budget: 0.06
  minimise: prediction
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
    names: [gps, dock, mast]
    states: [x, y, vx, vy]
    horizon: 10
  greedy_cost: 9.017096
  round_robin_cost: 9.2201465
  round_robin: [gps, dock, mast, gps, dock, mast, gps, dock, mast, gps]
