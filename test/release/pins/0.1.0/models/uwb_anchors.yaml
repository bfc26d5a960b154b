states: [x, y, vx, vy, anchor0.drift, anchor1.drift, anchor2.drift, anchor3.drift, anchor4.drift, anchor5.drift]
tick: 0.1
x0: [6.0, 4.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [4.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 4.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.01, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 0.01, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.01, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.01, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.01, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.01]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362, 0.28366219, 0.96017029, 0.75390225, -0.14550003,
    -0.91113026, -0.83907153]
  to: [0.44130306, -0.4815112, -0.9899925, -0.65364362, 0.27436263, 0.92869216, 0.7291864, -0.14072998,
    -0.88125986, -0.81156349]
  A:
  - [1.0, 0.0, 0.1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.9672161, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.9672161, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.9672161, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.9672161, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.9672161, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.9672161]
  Q:
  - [3.3333333e-05, 0.0, 0.0005, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 3.3333333e-05, 0.0, 0.0005, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0005, 0.0, 0.01, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0005, 0.0, 0.01, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.00064493015, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.00064493015, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.00064493015, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.00064493015, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.00064493015, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.00064493015]
sensor_order: [anchor0, anchor1, anchor2, anchor3, anchor4, anchor5]
sensors:
  anchor0:
    topic: raw/anchor0
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.0016]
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
    reading: [1.9314197]
    jacobian:
    - [0.32790159, -0.25255345, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    in_reach: null
  anchor1:
    topic: raw/anchor1
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.0016]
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
    reading: [6.6374475]
    jacobian:
    - [-0.96167537, -0.073300425, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0]
    in_reach: null
  anchor2:
    topic: raw/anchor2
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.0016]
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
    reading: [12.318843]
    jacobian:
    - [-0.99089984, -0.035983483, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
    in_reach: null
  anchor3:
    topic: raw/anchor3
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.0016]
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
    reading: [14.15157]
    jacobian:
    - [-0.80154172, -0.58866237, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0]
    in_reach: null
  anchor4:
    topic: raw/anchor4
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.0016]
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
    reading: [9.232332]
    jacobian:
    - [-0.53824794, -0.82971146, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0]
    in_reach: null
  anchor5:
    topic: raw/anchor5
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.0016]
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
    reading: [7.7267591]
    jacobian:
    - [0.063076464, -0.98252548, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
    in_reach: null
planner:
  policy: receding
  horizon: 8
  state_weights:
  - [1.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0]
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
settings: {outlier_sigmas: 4.0, late_window: 0.5, datum: null, world_frame: map, robot_frame: base_link,
  delay: 0.03, guard: 0.0, repeats: 0, route: null, speed: 1.0}
plans:
  greedy_cost: 4.3357932
  round_robin_cost: 4.4485374
  round_robin: [anchor0, anchor1, anchor2, anchor3, anchor4, anchor5, anchor0, anchor1]
