states: [x, y, yaw, v, wz, gyro.drift]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 1.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.25, 0.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 1.0, 0.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 1.0, 0.0]
- [0.0, 0.0, 0.0, 0.0, 0.0, 2.5e-05]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362, 0.28366219, 0.96017029]
  to: [0.50366694, -0.36201677, -0.96162628, -0.65364362, 0.28366219, 0.95969032]
  A:
  - [1.0, 0.0, -0.054130062, 0.056047915, -0.0026978429, 0.0]
  - [0.0, 1.0, -0.036635362, -0.082812805, -0.0018445638, 0.0]
  - [0.0, 0.0, 1.0, 0.0, 0.1, 0.0]
  - [0.0, 0.0, 0.0, 1.0, 0.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 0.99950012]
  Q:
  - [0.00025243291, -7.7313691e-05, -3.3832423e-06, 0.0014012448, -4.5109897e-05, 0.0]
  - [-7.7313691e-05, 0.00031434057, -2.2897869e-06, -0.0020703895, -3.0530492e-05, 0.0]
  - [-3.3832423e-06, -2.2897869e-06, 0.00016666667, 0.0, 0.0025, 0.0]
  - [0.0014012448, -0.0020703895, 0.0, 0.05, 0.0, 0.0]
  - [-4.5109897e-05, -3.0530492e-05, 0.0025, 0.0, 0.05, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 2.4987504e-08]
sensor_order: [gps, wheels, gyro, beacon_west, beacon_south, beacon_east]
sensors:
  gps:
    topic: navsat
    type: sensor_msgs/msg/NavSatFix
    reliable: false
    fields: [':enu0', ':enu1']
    R:
    - [0.12, 0.0]
    - [0.0, 0.25]
    message_noise: true
    cost: 0.15
    cooldown: 4
    warmup: 0
    warmup_cost: 0.15
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [x, y]
    reading: [0.57163041, 0.082870748]
    jacobian:
    - [1.0, 0.0, -0.49901758, 0.0, 0.0, 0.0]
    - [0.0, 1.0, 0.031328105, 0.0, 0.0, 0.0]
    in_reach: null
    mount:
      position: [-0.4, 0.3, 0.4]
      rotation:
      - [1.0, 0.0, 0.0]
      - [0.0, 1.0, 0.0]
      - [0.0, 0.0, 1.0]
  wheels:
    topic: odom
    type: nav_msgs/msg/Odometry
    reliable: false
    fields: [twist.twist.linear.x]
    R:
    - [0.0025]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: 20.0
    always_on: true
    fuse_from: null
    parts: [vx]
    reading: [-0.65364362]
    jacobian:
    - [0.0, 0.0, 0.0, 1.0, 0.0, 0.0]
    in_reach: null
    relative_noise: [0.25]
  gyro:
    topic: imu
    type: sensor_msgs/msg/Imu
    reliable: false
    fields: [angular_velocity.z]
    R:
    - [2.5e-05]
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: null
    available: []
    delivery: 1.0
    rate: 50.0
    always_on: true
    fuse_from: null
    parts: [wz]
    reading: [1.2438325]
    jacobian:
    - [0.0, 0.0, 0.0, 0.0, 1.0, 1.0]
    in_reach: null
    mount:
      position: [0.1, -0.08, 0.07]
      rotation:
      - [-3.6732051e-06, 1.0, -7.3464102e-06]
      - [1.0, 3.6732051e-06, -2.6984871e-11]
      - [4.2351647e-22, -7.3464102e-06, -1.0]
  beacon_west:
    topic: raw/beacon_west
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.04]
    message_noise: true
    cost: 0.03
    cooldown: 0
    warmup: 0
    warmup_cost: 0.03
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [4.3512291]
    jacobian:
    - [0.58381258, -0.78509927, 0.0, 0.0, 0.0, 0.0]
    in_reach: [1, 1, 1, 1, 1, 0, 1, 1, 1, 1, 1, 0]
  beacon_south:
    topic: raw/beacon_south
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.04]
    message_noise: true
    cost: 0.03
    cooldown: 0
    warmup: 0
    warmup_cost: 0.03
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [5.7555964]
    jacobian:
    - [-0.9485894, 0.27518489, 0.0, 0.0, 0.0, 0.0]
    in_reach: [1, 1, 1, 1, 1, 0, 1, 0, 0, 0, 0, 0]
  beacon_east:
    topic: raw/beacon_east
    type: sensor_msgs/msg/Range
    reliable: false
    fields: [range]
    R:
    - [0.04]
    message_noise: true
    cost: 0.03
    cooldown: 0
    warmup: 0
    warmup_cost: 0.03
    max_gap: null
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: [range]
    reading: [12.85358]
    jacobian:
    - [-0.81375757, -0.57697132, 0.0, 0.0, 0.0, 0.0]
    in_reach: [0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0]
planner:
  policy: receding
  horizon: 15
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
  budget: 0.03
  minimise: prediction
  goal: {accuracy: 0.35, power: null, reserve: null}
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
  - [8.0, 0.0]
  - [9.0, 5.0]
  - [2.0, 6.0]
  - [-3.0, 14.0]
  - [-11.0, 12.0]
  - [-11.0, 0.0]
  - [0.0, 0.0]
  speed: 0.8
  learn: false
  rate: null
  external: null
  parking: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
plans:
  problem:
    names: [gps, wheels, gyro, beacon_west, beacon_south, beacon_east]
    states: [x, y, yaw, v, wz, gyro.drift]
    horizon: 15
  greedy_cost: 2.3379662
  round_robin_cost: 2.0971428
  round_robin: [gps, beacon_west, beacon_south, beacon_west, beacon_south, gps, beacon_west, beacon_south,
    beacon_west, beacon_south, gps, beacon_west, beacon_south, beacon_west, beacon_south]
