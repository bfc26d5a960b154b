states: [x, y, vx, vy]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0]
P0:
- [0.25, 0.0, 0.0, 0.0]
- [0.0, 0.25, 0.0, 0.0]
- [0.0, 0.0, 0.1, 0.0]
- [0.0, 0.0, 0.0, 0.1]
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
sensor_order: [north, northeast, east, southeast, south, southwest, west, northwest]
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
    delivery: 0.95
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [3.4586104]
    jacobian:
    - [0.15621948, -0.98772237, 0.0, 0.0]
    in_reach: [1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 0, 0]
  northeast:
    topic: raw/northeast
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
    delivery: 0.95
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [2.9603466]
    jacobian:
    - [-0.52686321, -0.84995009, 0.0, 0.0]
    in_reach: [1, 1, 1, 1, 1, 0, 1, 1, 1, 0, 0, 0]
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
    delivery: 0.95
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [2.4946525]
    jacobian:
    - [-0.98598812, -0.16681556, 0.0, 0.0]
    in_reach: [1, 1, 1, 1, 1, 0, 1, 1, 1, 0, 0, 0]
  southeast:
    topic: raw/southeast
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
    delivery: 0.95
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [2.2952164]
    jacobian:
    - [-0.67954276, 0.7336359, 0.0, 0.0]
    in_reach: [1, 1, 1, 1, 0, 0, 1, 1, 0, 0, 0, 0]
  south:
    topic: raw/south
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
    delivery: 0.95
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [2.6397393]
    jacobian:
    - [0.20468017, 0.97882891, 0.0, 0.0]
    in_reach: [1, 1, 1, 0, 0, 0, 1, 1, 1, 0, 0, 0]
  southwest:
    topic: raw/southwest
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
    delivery: 0.95
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [3.1315424]
    jacobian:
    - [0.84313159, 0.53770729, 0.0, 0.0]
    in_reach: [1, 1, 0, 0, 0, 0, 1, 1, 1, 1, 0, 0]
  west:
    topic: raw/west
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
    delivery: 0.95
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [3.5646765]
    jacobian:
    - [0.9931623, -0.11674182, 0.0, 0.0]
    in_reach: [1, 1, 1, 0, 0, 0, 1, 1, 1, 1, 1, 0]
  northwest:
    topic: raw/northwest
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
    delivery: 0.95
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [3.6472169]
    jacobian:
    - [0.72392248, -0.68988133, 0.0, 0.0]
    in_reach: [1, 1, 1, 0, 0, 0, 1, 1, 1, 1, 1, 0]
planner:
  policy: receding
  horizon: 6
  state_weights:
  - [1.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0]
  step_weights: null
  allow_idle: false
  per_slot: 2
  exclusive:
  - [north, northeast]
  - [northeast, east]
  - [east, southeast]
  - [southeast, south]
  - [south, southwest]
  - [southwest, west]
  - [west, northwest]
  - [northwest, north]
  - [north, south]
  - [northeast, southwest]
  - [east, west]
  - [southeast, northwest]
  work: 5000000.0
  epsilon: 0.01
  absolute: false
  terminal_cost: true
  seed: 0
  options: {}
  budget: 0.03
settings: {outlier_sigmas: 4.0, late_window: 0.5, datum: null, world_frame: map, robot_frame: base_link,
  delay: 0.03, guard: 0.0, repeats: 0, route: null, speed: 0.5}
plans:
  greedy_cost: 0.04768666
  round_robin_cost: 0.04768666
  round_robin: ['north,east', 'northeast,southeast', 'south,west', 'southwest,northwest', 'north,east',
    'northeast,southeast']
