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
sensor_order: [north, east]
sensors:
  north:
    topic: raw/north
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
    delivery: 0.9
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [10.430151]
    jacobian:
    - [0.051801966, -0.99865738, 0.0, 0.0]
    in_reach: null
  east:
    topic: raw/east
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
    delivery: 0.9
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [9.4688467]
    jacobian:
    - [-0.99903377, -0.043949052, 0.0, 0.0]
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
settings: {outlier_sigmas: 4.0, late_window: 0.5, datum: null, world_frame: map, robot_frame: base_link,
  delay: 0.05, guard: 0.01, repeats: 2, route: null, speed: 1.0}
plans:
  greedy_cost: 21.725838
  round_robin_cost: 21.725838
  round_robin: [north, east, north, east, north, east, north, east, north, east]
