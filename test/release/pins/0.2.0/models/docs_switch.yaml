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
  - [0.0026666667, 0.0, 0.02, 0.0]
  - [0.0, 0.0026666667, 0.0, 0.02]
  - [0.02, 0.0, 0.2, 0.0]
  - [0.0, 0.02, 0.0, 0.2]
sensor_order: [gps]
sensors:
  gps:
    topic: gps/fix
    type: sensor_msgs/msg/NavSatFix
    reliable: false
    fields: [':enu0', ':enu1']
    R:
    - [0.5, 0.0]
    - [0.0, 0.5]
    message_noise: true
    cost: 1.0
    cooldown: 0
    warmup: 3
    warmup_cost: 1.0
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
    switch: {kind: service, name: gps/power, 'on': 'true', 'off': 'false', type: SetBool, parameter: ''}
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
  options: {}
  budget: 0.06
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
    names: [gps]
    states: [x, y, vx, vy]
    horizon: 10
  greedy_cost: 51.876444
  round_robin_cost: 48.606388
  round_robin: ['', '', '', gps, gps, gps, gps, gps, gps, gps]
