states: [x, y, yaw, v, wz]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [1.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 1.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 1.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 1.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 1.0]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362, 0.28366219]
  to: [0.50366694, -0.36201677, -0.96162628, -0.65364362, 0.28366219]
  A:
  - [1.0, 0.0, -0.054130062, 0.056047915, -0.0026978429]
  - [0.0, 1.0, -0.036635362, -0.082812805, -0.0018445638]
  - [0.0, 0.0, 1.0, 0.0, 0.1]
  - [0.0, 0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 1.0]
  Q:
  - [0.00010486583, -0.00015462738, -6.7664846e-06, 0.0028024897, -9.0219795e-05]
  - [-0.00015462738, 0.00022868113, -4.5795738e-06, -0.0041407791, -6.1060984e-05]
  - [-6.7664846e-06, -4.5795738e-06, 0.00033333333, 0.0, 0.005]
  - [0.0028024897, -0.0041407791, 0.0, 0.1, 0.0]
  - [-9.0219795e-05, -6.1060984e-05, 0.005, 0.0, 0.1]
sensor_order: [camera]
sensors:
  camera:
    topic: vo
    type: nav_msgs/msg/Odometry
    reliable: false
    fields: [pose.pose.position.x, pose.pose.position.y, 'pose.pose.orientation:euler2']
    R:
    - [0.002, 0.0]
    - [0.0, 0.002]
    message_noise: false
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: true
    fuse_from: null
    parts: [vx, wz]
    reading: [-0.65364362, 0.28366219]
    jacobian:
    - [0.0, 0.0, 0.0, 1.0, 0.0]
    - [0.0, 0.0, 0.0, 0.0, 1.0]
    in_reach: null
    differential:
      pose: [x, y, yaw]
      R:
      - [1.0e-05, 0.0, 0.0]
      - [0.0, 1.0e-05, 0.0]
      - [0.0, 0.0, 1.0e-05]
planner:
  policy: receding
  horizon: 10
  state_weights:
  - [1.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 1.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 1.0]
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
    names: [camera]
    states: [x, y, yaw, v, wz]
    horizon: 10
  greedy_cost: 32.055842
  round_robin_cost: 32.055842
  round_robin: ['', '', '', '', '', '', '', '', '', '']
