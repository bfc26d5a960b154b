states: [x, y, vx, vy]
tick: 0.1
x0: [0.0, 0.0, 0.5, 0.0]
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
sensor_order: [short, asleep, pair, managed, flag, valued]
sensors:
  short:
    topic: raw/short
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0]
    R:
    - [0.1]
    message_noise: true
    cost: 1.0
    cooldown: 0
    warmup: 0
    warmup_cost: 1.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [x]
    reading: [0.54030231]
    jacobian:
    - [1.0, 0.0, 0.0, 0.0]
    in_reach: null
    time_offset: -0.25
    switch: {kind: service, name: gps/power, 'on': 'true', 'off': 'false', type: SetBool, parameter: ''}
  asleep:
    topic: raw/asleep
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0]
    R:
    - [0.1]
    message_noise: true
    cost: 1.0
    cooldown: 0
    warmup: 0
    warmup_cost: 1.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [y]
    reading: [-0.41614684]
    jacobian:
    - [0.0, 1.0, 0.0, 0.0]
    in_reach: null
    column: north (m)
    switch: {kind: service, name: /sleep, 'on': 'false', 'off': 'true', type: SetBool, parameter: ''}
  pair:
    topic: raw/pair
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.1]
    message_noise: true
    cost: 1.0
    cooldown: 0
    warmup: 0
    warmup_cost: 1.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [4.8620538]
    jacobian:
    - [-0.71157125, -0.70261395, 0.0, 0.0]
    in_reach: null
    switch: {kind: pair, name: '', 'on': start_motor, 'off': stop_motor, type: Trigger, parameter: ''}
  managed:
    topic: raw/managed
    type: geometry_msgs/msg/TwistStamped
    reliable: false
    fields: [twist.linear.x, twist.linear.y]
    R:
    - [0.1, 0.0]
    - [0.0, 0.1]
    message_noise: true
    cost: 1.0
    cooldown: 0
    warmup: 0
    warmup_cost: 1.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [vx, vy]
    reading: [-1.0889917, -0.58827926]
    jacobian:
    - [0.0, 0.0, 1.1, 0.0]
    - [0.0, 0.0, 0.0, 0.9]
    in_reach: null
    switch: {kind: lifecycle, name: gps_node, 'on': '', 'off': '', type: '', parameter: ''}
  flag:
    topic: raw/flag
    type: geometry_msgs/msg/PoseStamped
    reliable: false
    fields: [pose.position.x, pose.position.y]
    R:
    - [20.0, 0.0]
    - [0.0, 20.0]
    message_noise: false
    cost: 1.0
    cooldown: 0
    warmup: 0
    warmup_cost: 1.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [vx, vy]
    reading: [-0.9899925, -0.65364362]
    jacobian:
    - [0.0, 0.0, 1.0, 0.0]
    - [0.0, 0.0, 0.0, 1.0]
    in_reach: null
    differential:
      pose: [x, y]
      R:
      - [0.1, 0.0]
      - [0.0, 0.1]
    switch: {kind: parameter, name: cam, 'on': 'true', 'off': 'false', type: '', parameter: enabled}
  valued:
    topic: image_raw
    type: sensor_msgs/msg/Image
    reliable: false
    fields: []
    R:
    - [0.1, 0.0]
    - [0.0, 0.1]
    message_noise: true
    cost: 1.0
    cooldown: 0
    warmup: 0
    warmup_cost: 1.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from:
      topic: tags
      type: geometry_msgs/msg/PointStamped
      reliable: false
      fields: [point.x, point.y]
      match: {header.frame_id: tag3}
    parts: [x, y]
    reading: [0.54030231, -0.41614684]
    jacobian:
    - [1.0, 0.0, 0.0, 0.0]
    - [0.0, 1.0, 0.0, 0.0]
    in_reach: null
    switch: {kind: parameter, name: cam, 'on': '10', 'off': '0', type: '', parameter: fps}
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
  budget: 0.03
  minimise: estimate
  goal: {accuracy: null, power: 2.0, reserve: 5.0}
settings:
  outlier_sigmas: 4.0
  late_window: 0.5
  datum: null
  world_frame: map
  robot_frame: base_link
  delay: 0.03
  guard: 0.0
  repeats: 0
  route:
  - [1.0, 0.0]
  - [0.0, 1.0]
  speed: 1.0
  learn: false
  rate: 50.0
  external: null
  parking: [3.0, 3.0]
plans:
  problem:
    names: [short, asleep, pair, managed, flag, valued]
    states: [x, y, vx, vy]
    horizon: 10
  greedy_cost: 12.167286
  round_robin_cost: 22.50253
  round_robin: [short, asleep, pair, managed, flag, valued, short, asleep, pair, managed]
