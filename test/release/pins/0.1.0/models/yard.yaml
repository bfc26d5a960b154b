states: [x, y, vx, vy, ax, ay]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [0.1, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.1, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.1, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.1, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.1, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 0.1]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362, 0.28366219, 0.96017029]
  to: [0.44272137, -0.47671035, -0.96162628, -0.55762659, 0.28366219, 0.96017029]
  A:
  - [1.0, 0.0, 0.1, 0.0, 0.005, 0.0]
  - [0.0, 1.0, 0.0, 0.1, 0.0, 0.005]
  - [0.0, 0.0, 1.0, 0.0, 0.1, 0.0]
  - [0.0, 0.0, 0.0, 1.0, 0.0, 0.1]
  - [0.0, 0.0, 0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
  Q:
  - [5.0e-09, 0.0, 1.25e-07, 0.0, 1.6666667e-06, 0.0]
  - [0.0, 5.0e-09, 0.0, 1.25e-07, 0.0, 1.6666667e-06]
  - [1.25e-07, 0.0, 3.3333333e-06, 0.0, 5.0e-05, 0.0]
  - [0.0, 1.25e-07, 0.0, 3.3333333e-06, 0.0, 5.0e-05]
  - [1.6666667e-06, 0.0, 5.0e-05, 0.0, 0.001, 0.0]
  - [0.0, 1.6666667e-06, 0.0, 5.0e-05, 0.0, 0.001]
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
    cost: 0.01
    cooldown: 0
    warmup: 0
    warmup_cost: 0.01
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [10.430151]
    jacobian:
    - [0.051801966, -0.99865738, 0.0, 0.0, 0.0, 0.0]
    in_reach: null
  east:
    topic: raw/east
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.01]
    message_noise: true
    cost: 0.01
    cooldown: 0
    warmup: 0
    warmup_cost: 0.01
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [9.4688467]
    jacobian:
    - [-0.99903377, -0.043949052, 0.0, 0.0, 0.0, 0.0]
    in_reach: null
planner:
  policy: receding
  horizon: 4
  state_weights:
  - [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
  step_weights: null
  allow_idle: false
  per_slot: 1
  exclusive: []
  work: 10000.0
  epsilon: 0.01
  absolute: false
  terminal_cost: true
  seed: 0
  options: {}
  budget: 0.03
settings: {outlier_sigmas: 4.0, late_window: 0.5, datum: null, world_frame: map, robot_frame: base_link,
  delay: 0.03, guard: 0.0, repeats: 0, route: null, speed: 1.0}
plans:
  greedy_cost: 1.8364361
  round_robin_cost: 1.8364361
  round_robin: [north, east, north, east]
