states: [x, y, vx, vy]
tick: 0.2
x0: [0.0, 0.0, 0.0, 0.0]
P0:
- [1.0, 0.0, 0.0, 0.0]
- [0.0, 1.0, 0.0, 0.0]
- [0.0, 0.0, 1.0, 0.0]
- [0.0, 0.0, 0.0, 1.0]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362]
  to: [0.34230381, -0.54687556, -0.9899925, -0.65364362]
  A:
  - [1.0, 0.0, 0.2, 0.0]
  - [0.0, 1.0, 0.0, 0.2]
  - [0.0, 0.0, 1.0, 0.0]
  - [0.0, 0.0, 0.0, 1.0]
  Q:
  - [0.0008, 0.0, 0.006, 0.0]
  - [0.0, 0.0008, 0.0, 0.006]
  - [0.006, 0.0, 0.06, 0.0]
  - [0.0, 0.006, 0.0, 0.06]
sensor_order: [camera, lidar]
sensors:
  camera:
    topic: image_raw
    type: sensor_msgs/msg/Image
    reliable: true
    fields: []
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
    fuse_from:
      topic: detections
      type: geometry_msgs/msg/PointStamped
      reliable: false
      fields: [point.x, point.y]
    parts: [x, y]
    reading: [0.54030231, -0.41614684]
    jacobian:
    - [1.0, 0.0, 0.0, 0.0]
    - [0.0, 1.0, 0.0, 0.0]
    in_reach: null
  lidar:
    topic: scan
    type: sensor_msgs/msg/LaserScan
    reliable: false
    fields: []
    R: []
    message_noise: true
    cost: 0.0
    cooldown: 0
    warmup: 0
    warmup_cost: 0.0
    max_gap: 5
    available: []
    delivery: 1.0
    rate: null
    always_on: false
    fuse_from: null
    parts: []
    reading: []
    jacobian: []
    in_reach: null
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
  budget: 0.06
settings: {outlier_sigmas: 4.0, late_window: 0.55, datum: null, world_frame: map, robot_frame: base_link,
  delay: 0.15, guard: 0.0, repeats: 0, route: null, speed: 1.0}
plans:
  greedy_cost: 6.4602592
  round_robin_cost: 8.6439948
  round_robin: [camera, lidar, camera, lidar, camera, lidar, camera, lidar, camera, lidar]
