states: [x, y, yaw, v, wz, imu.drift, odom.drift.vx, odom.drift.wz, ranges_dock.drift, ranges_mast.drift]
tick: 0.2
x0: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [400.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 400.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 10.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 0.000121, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.000841, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.000121, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.04, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.04]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362, 0.28366219, 0.96017029, 0.75390225, -0.14550003,
    -0.91113026, -0.83907153]
  to: [0.46551106, -0.30894756, -0.93326006, -0.65364362, 0.28366219, 0.95953039, 0.75339982, -0.14540307,
    -0.90507626, -0.83349632]
  A:
  - [1.0, 0.0, -0.10719928, 0.11442205, -0.010649206, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, -0.074791245, -0.16400264, -0.0075804912, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 1.0, 0.0, 0.2, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.99933356, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.99933356, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.99933356, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.99335551, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.99335551]
  Q:
  - [0.0078877659, -0.00012481623, -1.0721366e-05, 0.001144374, -7.1475772e-05, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [-0.00012481623, 0.0079795844, -7.4801276e-06, -0.0016402464, -4.9867517e-05, 0.0, 0.0, 0.0, 0.0,
    0.0]
  - [-1.0721366e-05, -7.4801276e-06, 0.00026666667, 0.0, 0.002, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.001144374, -0.0016402464, 0.0, 0.02, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [-7.1475772e-05, -4.9867517e-05, 0.002, 0.0, 0.02, 0.0, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 1.6122583e-07, 0.0, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.1205861e-06, 0.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.6122583e-07, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.00052979353, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.00052979353]
sensor_order: [fix, imu, odom, ranges_dock, ranges_mast]
sensors:
  fix:
    topic: /fix
    type: sensor_msgs/msg/NavSatFix
    reliable: false
    fields: [':enu0', ':enu1']
    R:
    - [0.088, 0.0]
    - [0.0, 0.098]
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
    parts: [x, y]
    reading: [0.54030231, -0.41614684]
    jacobian:
    - [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    - [0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    in_reach: null
    mount: tf
  imu:
    topic: /imu
    type: sensor_msgs/msg/Imu
    reliable: false
    fields: [angular_velocity.z]
    R:
    - [2.6e-05]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: 10.0
    always_on: true
    fuse_from: null
    parts: [wz]
    reading: [1.2438325]
    jacobian:
    - [0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]
    in_reach: null
    mount:
      position: [0.0, 0.0, 0.0]
      rotation:
      - [1.0, 0.0, 0.0]
      - [0.0, -1.0, 7.3464102e-06]
      - [0.0, -7.3464102e-06, -1.0]
  odom:
    topic: /odom
    type: nav_msgs/msg/Odometry
    reliable: false
    fields: [twist.twist.linear.x, twist.twist.angular.z]
    R:
    - [0.00034, 0.0]
    - [0.0, 0.00043]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: 10.0
    always_on: true
    fuse_from: null
    parts: [vx, wz]
    reading: [0.10025863, 0.13816215]
    jacobian:
    - [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
    - [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0]
    in_reach: null
  ranges_dock:
    topic: /ranges
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    match: {header.frame_id: dock}
    R:
    - [0.0029]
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
    reading: [-0.22914436]
    jacobian:
    - [0.7922485, -0.61019859, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0]
    in_reach: null
  ranges_mast:
    topic: /ranges
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    match: {header.frame_id: mast}
    R:
    - [0.0026]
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
    reading: [-0.15708563]
    jacobian:
    - [0.7922485, -0.61019859, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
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
  datum: [47.000005, 8.0000027, 0.0]
  world_frame: map
  robot_frame: base_link
  delay: 0.03
  guard: 0.0
  repeats: 0
  route: null
  speed: 1.0
  learn: false
  rate: 10.0
  external: null
  parking: []
  todos: 3
plans:
  problem:
    names: [fix, imu, odom, ranges_dock, ranges_mast]
    states: [x, y, yaw, v, wz, imu.drift, odom.drift.vx, odom.drift.wz, ranges_dock.drift, ranges_mast.drift]
    horizon: 10
  greedy_cost: 3.7320414
  round_robin_cost: 11.495182
  round_robin: [fix, ranges_dock, ranges_mast, fix, ranges_dock, ranges_mast, fix, ranges_dock, ranges_mast,
    fix]
