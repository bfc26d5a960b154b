states: [x, y, yaw, v, wz]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [25.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 25.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 10.0, 0.0, 0.0]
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
  - [5.2432913e-05, -7.7313691e-05, -3.3832423e-06, 0.0014012448, -4.5109897e-05]
  - [-7.7313691e-05, 0.00011434057, -2.2897869e-06, -0.0020703895, -3.0530492e-05]
  - [-3.3832423e-06, -2.2897869e-06, 0.00016666667, 0.0, 0.0025]
  - [0.0014012448, -0.0020703895, 0.0, 0.05, 0.0]
  - [-4.5109897e-05, -3.0530492e-05, 0.0025, 0.0, 0.05]
sensor_order: [fix, uwb_dock, uwb_mast, odom]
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
    cost: 0.05
    cooldown: 0
    warmup: 0
    warmup_cost: 0.05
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
  uwb_dock:
    topic: /uwb/dock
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
    reading: [5.1431615]
    jacobian:
    - [0.88278431, -0.46977852, 0.0, 0.0, 0.0]
    in_reach: null
  uwb_mast:
    topic: /uwb/mast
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
    reading: [11.933064]
    jacobian:
    - [-0.70892922, -0.70527963, 0.0, 0.0, 0.0]
    in_reach: null
  odom:
    topic: /odom
    type: nav_msgs/msg/Odometry
    reliable: false
    fields: [twist.twist.linear.x, twist.twist.angular.z]
    R:
    - [0.001, 0.0]
    - [0.0, 0.001]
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
  allow_idle: true
  per_slot: 1
  exclusive: []
  work: 5000000.0
  epsilon: 0.01
  absolute: false
  terminal_cost: true
  seed: 0
  options: {}
  budget: 0.03
settings:
  outlier_sigmas: 4.0
  late_window: 0.5
  datum: [47.0, 8.0, 400.0]
  world_frame: map
  robot_frame: base_link
  delay: 0.03
  guard: 0.0
  repeats: 0
  route: null
  speed: 1.0
plans:
  greedy_cost: 1.0020484
  round_robin_cost: 1.1192617
  round_robin: [fix, uwb_dock, uwb_mast, fix, uwb_dock, uwb_mast, fix, uwb_dock, uwb_mast, fix]
