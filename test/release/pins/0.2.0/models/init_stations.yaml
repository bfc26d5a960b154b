states: [harbour, old_town, station_22016001]
tick: 3600.0
x0: [0.0, 0.0, 0.0]
P0:
- [0.18471558, 0.049021733, 0.044015351]
- [0.049021733, 0.18407318, 0.04844112]
- [0.044015351, 0.04844112, 0.17999833]
motion:
  from: [0.54030231, -0.41614684, -0.9899925]
  to: [0.35536396, -0.255187, -0.61673669]
  A:
  - [0.632635, -0.00622066, -0.0110719]
  - [-0.0148994, 0.62356, -0.0124806]
  - [0.00769007, 0.00322118, 0.625814]
  Q:
  - [0.111754, 0.03278, 0.0270379]
  - [0.03278, 0.11408, 0.030779]
  - [0.0270379, 0.030779, 0.108869]
sensor_order: [harbour, old_town, station_22016001]
sensors:
  harbour:
    topic: raw/harbour
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0]
    R:
    - [0.000833]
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
    parts: [harbour]
    reading: [0.54030231]
    jacobian:
    - [1.0, 0.0, 0.0]
    in_reach: null
  old_town:
    topic: raw/old_town
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0]
    R:
    - [0.000833]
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
    parts: [old_town]
    reading: [-0.41614684]
    jacobian:
    - [0.0, 1.0, 0.0]
    in_reach: null
    column: old town
  station_22016001:
    topic: raw/station_22016001
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0]
    R:
    - [0.000833]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 0.917
    rate: null
    always_on: false
    fuse_from: null
    parts: [station_22016001]
    reading: [-0.9899925]
    jacobian:
    - [0.0, 0.0, 1.0]
    in_reach: null
    column: '22016001'
planner:
  policy: receding
  horizon: 10
  state_weights:
  - [1.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0]
  - [0.0, 0.0, 1.0]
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
  budget: 1080.0
  minimise: estimate
settings:
  outlier_sigmas: .inf
  late_window: 7200.03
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
  - [6.1854563, 6.9837981, 3.2681433]
  - [7.6997935, 8.5510234, 4.6839852]
plans:
  problem:
    names: [harbour, old_town, station_22016001]
    states: [harbour, old_town, station_22016001]
    horizon: 10
  greedy_cost: 2.7302341
  round_robin_cost: 2.7000432
  round_robin: [harbour, old_town, station_22016001, harbour, old_town, station_22016001, harbour, old_town,
    station_22016001, harbour]
