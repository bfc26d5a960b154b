states: [x, y, yaw, v, wz]
tick: 0.2
x0: [0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [0.2, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.2, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.01, 0.0, 0.0]
- [0.0, 0.0, 0.0, 1.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 1.0]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362, 0.28366219]
  to: [0.46551106, -0.30894756, -0.93326006, -0.65364362, 0.28366219]
  A:
  - [1.0, 0.0, -0.10719928, 0.11442205, -0.010649206]
  - [0.0, 1.0, -0.074791245, -0.16400264, -0.0075804912]
  - [0.0, 0.0, 1.0, 0.0, 0.2]
  - [0.0, 0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 1.0]
  Q:
  - [4.3882956e-05, -6.2408115e-05, -5.3606829e-06, 0.00057218699, -3.5737886e-05]
  - [-6.2408115e-05, 8.9792177e-05, -3.7400638e-06, -0.00082012319, -2.4933759e-05]
  - [-5.3606829e-06, -3.7400638e-06, 0.00013333333, 0.0, 0.001]
  - [0.00057218699, -0.00082012319, 0.0, 0.01, 0.0]
  - [-3.5737886e-05, -2.4933759e-05, 0.001, 0.0, 0.01]
sensor_order: [fix, odom]
sensors:
  fix:
    topic: /fix
    type: sensor_msgs/msg/NavSatFix
    reliable: false
    fields: [':enu0', ':enu1']
    R:
    - [0.25, 0.0]
    - [0.0, 0.25]
    message_noise: true
    cost: 0.6
    cooldown: 0
    warmup: 0
    warmup_cost: 0.6
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [x, y]
    reading: [0.54030231, -0.41614684]
    jacobian:
    - [1.0, 0.0, 0.0, 0.0, 0.0]
    - [0.0, 1.0, 0.0, 0.0, 0.0]
    in_reach: null
  odom:
    topic: /odom
    type: nav_msgs/msg/Odometry
    reliable: false
    fields: [twist.twist.linear.x, twist.twist.angular.z]
    R:
    - [1.0e-05, 0.0]
    - [0.0, 1.0e-05]
    message_noise: true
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
    relative_noise: [0.1, 0.1]
planner:
  policy: receding
  horizon: 10
  state_weights:
  - [1.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0]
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
  minimise: prediction
  goal: {accuracy: 0.7, power: null, reserve: null}
settings:
  outlier_sigmas: 4.0
  late_window: 0.5
  datum: [47.0, 8.0, 400.0]
  world_frame: map
  robot_frame: base_link
  delay: 0.03
  guard: 0.0
  repeats: 0
  route:
  - [20.0, 0.0]
  - [20.0, 20.0]
  - [0.0, 20.0]
  - [0.0, 0.0]
  speed: 1.5
  learn: false
  rate: null
  external: null
  parking: [15.0, 15.0, 15.0, 15.0]
plans:
  problem:
    names: [fix, odom]
    states: [x, y, yaw, v, wz]
    horizon: 10
  greedy_cost: 4.0028571
  round_robin_cost: 6.947718
  round_robin: [fix, fix, fix, fix, fix, fix, fix, fix, fix, fix]
