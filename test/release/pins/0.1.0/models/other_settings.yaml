states: [x, y, z]
tick: 0.5
x0: [0.0, 0.0, 0.0]
P0:
- [1.0, 0.0, 0.0]
- [0.0, 1.0, 0.0]
- [0.0, 0.0, 1.0]
motion:
  from: [0.54030231, -0.41614684, -0.9899925]
  to: [0.54030231, -0.41614684, -0.9899925]
  A:
  - [1.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0]
  - [0.0, 0.0, 1.0]
  Q:
  - [0.05, 0.0, 0.0]
  - [0.0, 0.1, 0.0]
  - [0.0, 0.0, 0.15]
sensor_order: [point, vector]
sensors:
  point:
    topic: raw/point
    type: geometry_msgs/msg/PointStamped
    reliable: false
    fields: [point.x, point.y, point.z]
    R:
    - [0.1, 0.0, 0.0]
    - [0.0, 0.1, 0.0]
    - [0.0, 0.0, 0.1]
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
    parts: [x, y, z]
    reading: [0.54030231, -0.41614684, -0.9899925]
    jacobian:
    - [1.0, 0.0, 0.0]
    - [0.0, 1.0, 0.0]
    - [0.0, 0.0, 1.0]
    in_reach: null
  vector:
    topic: raw/vector
    type: geometry_msgs/msg/Vector3Stamped
    reliable: false
    fields: [vector.x]
    R:
    - [0.01]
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
    parts: ['0']
    reading: [0.12415547]
    jacobian:
    - [1.0, 1.0, 0.0]
    in_reach: null
planner:
  policy: random
  horizon: 4
  state_weights:
  - [2.0, 1.0, 0.0]
  - [1.0, 2.0, 0.0]
  - [0.0, 0.0, 1.0]
  step_weights: [0.0, 1.0, 1.0, 2.0]
  allow_idle: false
  per_slot: 1
  exclusive: []
  work: 10000.0
  epsilon: 0.2
  absolute: true
  terminal_cost: false
  seed: 3
  options: {}
  budget: 0.15
settings: {outlier_sigmas: .inf, late_window: 2.0, datum: null, world_frame: odom, robot_frame: base,
  delay: 0.03, guard: 0.0, repeats: 0, route: null, speed: 1.0}
plans:
  greedy_cost: 3.003308
  round_robin_cost: 3.2629604
  round_robin: [point, vector, point, vector]
