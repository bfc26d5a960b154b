states: [inside, outside]
tick: 60.0
x0: [0.0, 0.0]
P0:
- [1.0, 0.0]
- [0.0, 1.0]
motion:
  from: [0.54030231, -0.41614684]
  to: [0.50883755, -0.35427294]
  A:
  - [0.94176453, 0.0]
  - [0.027422048, 0.88692044]
  Q:
  - [0.56539782, 0.0081492606]
  - [0.0081492606, 0.53358774]
sensor_order: [hall, roof]
sensors:
  hall:
    topic: raw/hall
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0]
    R:
    - [0.1]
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
    parts: [inside]
    reading: [0.54030231]
    jacobian:
    - [1.0, 0.0]
    in_reach: null
  roof:
    topic: raw/roof
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0]
    R:
    - [0.2]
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
    parts: [outside]
    reading: [-0.41614684]
    jacobian:
    - [0.0, 1.0]
    in_reach: null
planner:
  policy: receding
  horizon: 10
  state_weights:
  - [1.0, 0.0]
  - [0.0, 1.0]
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
  budget: 18.0
  minimise: prediction
settings:
  outlier_sigmas: 4.0
  late_window: 120.03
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
  baseline:
  - [22.0, 2.0]
  - [21.885746, 2.433026]
plans:
  problem:
    names: [hall, roof]
    states: [inside, outside]
    horizon: 10
  greedy_cost: 17.819125
  round_robin_cost: 17.819125
  round_robin: [hall, roof, hall, roof, hall, roof, hall, roof, hall, roof]
