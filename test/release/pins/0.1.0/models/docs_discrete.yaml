states: [x, vx]
tick: 0.1
x0: [0.0, 0.0]
P0:
- [1.0, 0.0]
- [0.0, 1.0]
motion:
  from: [0.54030231, -0.41614684]
  to: [0.49868762, -0.41614684]
  A:
  - [1.0, 0.1]
  - [0.0, 1.0]
  Q:
  - [0.001, 0.0]
  - [0.0, 0.01]
sensor_order: [camera, radar]
sensors:
  camera:
    topic: /cam
    type: geometry_msgs/msg/PointStamped
    reliable: false
    fields: [point.x]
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
    parts: ['0']
    reading: [0.54030231]
    jacobian:
    - [1.0, 0.0]
    in_reach: null
  radar:
    topic: raw/radar
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0]
    R:
    - [0.01]
    message_noise: true
    cost: 0.0
    cooldown: 2
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [vx]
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
  budget: 0.03
settings: {outlier_sigmas: 4.0, late_window: 0.5, datum: null, world_frame: map, robot_frame: base_link,
  delay: 0.03, guard: 0.0, repeats: 0, route: null, speed: 1.0}
plans:
  greedy_cost: 1.6249569
  round_robin_cost: 1.6982027
  round_robin: [camera, radar, camera, camera, radar, camera, camera, radar, camera, camera]
