states: [x, y, vx, vy]
tick: 0.1
x0: [3.0, 2.0, 0.0, 0.0]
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
sensor_order: [gps, wifi]
sensors:
  gps:
    topic: raw/gps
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
    parts: [x, y]
    reading: [0.54030231, -0.41614684]
    jacobian:
    - [1.0, 0.0, 0.0, 0.0]
    - [0.0, 1.0, 0.0, 0.0]
    in_reach: null
  wifi:
    topic: raw/wifi
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0]
    R:
    - [4.0]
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
    parts: [decibels]
    reading: [-41.658687]
    jacobian:
    - [-3.2031881, 2.4671311, 0.0, 0.0]
    in_reach: null
planner:
  policy: when_unsure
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
  options: {variance: '0.2'}
  budget: 0.03
settings: {outlier_sigmas: 4.0, late_window: 0.5, datum: null, world_frame: map, robot_frame: base_link,
  delay: 0.03, guard: 0.0, repeats: 0, route: null, speed: 1.0}
plans:
  greedy_cost: 9.7377037
  round_robin_cost: 11.982258
  round_robin: [gps, wifi, gps, wifi, gps, wifi, gps, wifi, gps, wifi]
