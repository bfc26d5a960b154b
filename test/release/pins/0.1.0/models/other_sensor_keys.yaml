states: [x, y, yaw, v, wz]
tick: 0.1
x0: [1.0, 0.0, 0.3, 0.5, 0.0]
P0:
- [0.01, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.01, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.01, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.01, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.01]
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
  - [2.0958514e-05, -3.0935393e-05, -6.7664846e-07, 0.00056049794, -9.0219795e-06]
  - [-3.0935393e-05, 4.5729515e-05, -4.5795738e-07, -0.00082815582, -6.1060984e-06]
  - [-6.7664846e-07, -4.5795738e-07, 3.3333333e-05, 0.0, 0.0005]
  - [0.00056049794, -0.00082815582, 0.0, 0.02, 0.0]
  - [-9.0219795e-06, -6.1060984e-06, 0.0005, 0.0, 0.01]
sensor_order: [camera, lidar, pose, amcl, twist, array]
sensors:
  camera:
    topic: raw/camera
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0]
    R:
    - [0.001]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: [true, true, false]
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [bearing]
    reading: [1.4139487]
    jacobian:
    - [0.15262083, -0.14128287, -1.0101712, 0.0, 0.0]
    in_reach: [1, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0]
  lidar:
    topic: raw/lidar
    type: sensor_msgs/msg/JointState
    reliable: false
    fields: [position.0, position.1]
    R:
    - [0.01, 0.001]
    - [0.001, 0.002]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 0.5
    rate: 5.0
    always_on: false
    fuse_from: null
    parts: [range, bearing]
    reading: [6.1652933, 2.9793499]
    jacobian:
    - [0.41882597, -0.89297361, 0.0, 0.0, 0.0]
    - [0.15134067, 0.070982389, -1.0, 0.0, 0.0]
    in_reach: [1, 1, 1, 1, 1, 0, 1, 1, 1, 1, 1, 1]
  pose:
    topic: raw/pose
    type: geometry_msgs/msg/PoseStamped
    reliable: false
    fields: [pose.position.x, pose.position.y, 'pose.orientation:euler2']
    R:
    - [0.05, 0.0, 0.0]
    - [0.0, 0.05, 0.0]
    - [0.0, 0.0, 0.05]
    message_noise: false
    cost: 0.1
    cooldown: 0
    warmup: 1
    warmup_cost: 0.1
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [x, y, yaw]
    reading: [0.54030231, -0.41614684, -0.9899925]
    jacobian:
    - [1.0, 0.0, 0.0, 0.0, 0.0]
    - [0.0, 1.0, 0.0, 0.0, 0.0]
    - [0.0, 0.0, 1.0, 0.0, 0.0]
    in_reach: null
  amcl:
    topic: raw/amcl
    type: geometry_msgs/msg/PoseWithCovarianceStamped
    reliable: false
    fields: ['pose.pose.orientation:euler2']
    R:
    - [0.02]
    message_noise: true
    cost: 0.0
    cooldown: 1
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [yaw]
    reading: [-0.9899925]
    jacobian:
    - [0.0, 0.0, 1.0, 0.0, 0.0]
    in_reach: null
  twist:
    topic: raw/twist
    type: geometry_msgs/msg/TwistWithCovarianceStamped
    reliable: false
    fields: [twist.twist.linear.x, twist.twist.angular.z]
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
    parts: [vx, wz]
    reading: [-0.65364362, 0.28366219]
    jacobian:
    - [0.0, 0.0, 0.0, 1.0, 0.0]
    - [0.0, 0.0, 0.0, 0.0, 1.0]
    in_reach: null
  array:
    topic: raw/array
    type: std_msgs/msg/Float64MultiArray
    reliable: false
    fields: [data.2]
    R:
    - [0.3]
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
    parts: [v]
    reading: [-0.65364362]
    jacobian:
    - [0.0, 0.0, 0.0, 1.0, 0.0]
    in_reach: null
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
settings: {outlier_sigmas: 4.0, late_window: 0.5, datum: null, world_frame: map, robot_frame: base_link,
  delay: 0.03, guard: 0.0, repeats: 0, route: null, speed: 1.0}
plans:
  greedy_cost: 0.75403416
  round_robin_cost: 1.6562053
  round_robin: [camera, lidar, pose, amcl, twist, array, camera, lidar, pose, amcl]
