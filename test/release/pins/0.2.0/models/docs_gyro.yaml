states: [x, y, yaw, v, wz, gyro.drift]
tick: 0.1
x0: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
P0:
- [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 1.0, 0.0, 0.0, 0.0, 0.0]
- [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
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
  - [0.00010486583, -0.00015462738, -6.7664846e-06, 0.0028024897, -9.0219795e-05, 0.0]
  - [-0.00015462738, 0.00022868113, -4.5795738e-06, -0.0041407791, -6.1060984e-05, 0.0]
  - [-6.7664846e-06, -4.5795738e-06, 0.00033333333, 0.0, 0.005, 0.0]
  - [0.0028024897, -0.0041407791, 0.0, 0.1, 0.0, 0.0]
  - [-9.0219795e-05, -6.1060984e-05, 0.005, 0.0, 0.1, 0.0]
  - [0.0, 0.0, 0.0, 0.0, 0.0, 2.4987504e-08]
sensor_order: [gyro]
sensors:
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
    rate: null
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
    names: [gyro]
    states: [x, y, yaw, v, wz, gyro.drift]
    horizon: 10
  greedy_cost: 51.366028
  round_robin_cost: 51.366028
  round_robin: ['', '', '', '', '', '', '', '', '', '']
