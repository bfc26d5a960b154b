states: [hall, office, lab, store]
tick: 1.0
x0: [20.0, 20.0, 20.0, 20.0]
P0:
- [4.0, 0.0, 0.0, 0.0]
- [0.0, 4.0, 0.0, 0.0]
- [0.0, 0.0, 4.0, 0.0]
- [0.0, 0.0, 0.0, 4.0]
motion:
  from: [0.54030231, -0.41614684, -0.9899925, -0.65364362]
  to: [0.53080441, -0.41236118, -0.9809786, -0.65694528]
  A:
  - [0.99009917, 0.0098514884, 4.9174939e-05, 1.641882e-07]
  - [0.0098514884, 0.98029686, 0.0098024777, 4.9174939e-05]
  - [4.9174939e-05, 0.0098024777, 0.98029686, 0.0098514884]
  - [1.641882e-07, 4.9174939e-05, 0.0098514884, 0.99009917]
  Q:
  - [0.0039604616, 2.944124e-05, 1.627276e-07, 6.9173904e-10]
  - [2.944124e-05, 0.0019608527, 1.9476646e-05, 1.1371571e-07]
  - [1.627276e-07, 1.9476646e-05, 0.0019607549, 1.4688269e-05]
  - [6.9173904e-10, 1.1371571e-07, 1.4688269e-05, 0.00099016428]
sensor_order: [hall, office, lab, store]
sensors:
  hall:
    topic: raw/hall
    type: sensor_msgs/msg/Temperature
    reliable: false
    fields: [temperature]
    R:
    - [0.01]
    message_noise: true
    cost: 0.3
    cooldown: 0
    warmup: 0
    warmup_cost: 0.3
    max_gap: 60
    available: []
    delivery: 0.9
    rate: null
    always_on: false
    fuse_from: null
    parts: [hall]
    reading: [0.54030231]
    jacobian:
    - [1.0, 0.0, 0.0, 0.0]
    in_reach: null
  office:
    topic: raw/office
    type: sensor_msgs/msg/Temperature
    reliable: false
    fields: [temperature]
    R:
    - [0.01]
    message_noise: true
    cost: 0.3
    cooldown: 0
    warmup: 0
    warmup_cost: 0.3
    max_gap: 60
    available: []
    delivery: 0.9
    rate: null
    always_on: false
    fuse_from: null
    parts: [office]
    reading: [-0.41614684]
    jacobian:
    - [0.0, 1.0, 0.0, 0.0]
    in_reach: null
  lab:
    topic: raw/lab
    type: sensor_msgs/msg/Temperature
    reliable: false
    fields: [temperature]
    R:
    - [0.01]
    message_noise: true
    cost: 0.3
    cooldown: 0
    warmup: 0
    warmup_cost: 0.3
    max_gap: 60
    available: []
    delivery: 0.9
    rate: null
    always_on: false
    fuse_from: null
    parts: [lab]
    reading: [-0.9899925]
    jacobian:
    - [0.0, 0.0, 1.0, 0.0]
    in_reach: null
  store:
    topic: raw/store
    type: sensor_msgs/msg/Temperature
    reliable: false
    fields: [temperature]
    R:
    - [0.01]
    message_noise: true
    cost: 0.3
    cooldown: 0
    warmup: 0
    warmup_cost: 0.3
    max_gap: 60
    available: []
    delivery: 0.9
    rate: null
    always_on: false
    fuse_from: null
    parts: [store]
    reading: [-0.65364362]
    jacobian:
    - [0.0, 0.0, 0.0, 1.0]
    in_reach: null
planner:
  policy: receding
  horizon: 20
  state_weights:
  - [1.0, 0.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0, 0.0]
  - [0.0, 0.0, 4.0, 0.0]
  - [0.0, 0.0, 0.0, 0.5]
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
  budget: 0.05
settings: {outlier_sigmas: 4.0, late_window: 2.03, datum: null, world_frame: map, robot_frame: base_link,
  delay: 0.03, guard: 0.0, repeats: 0, route: null, speed: 1.0}
plans:
  greedy_cost: 39.005773
  round_robin_cost: 57.259143
  round_robin: [hall, office, lab, store, hall, office, lab, store, hall, office, lab, store, hall, office,
    lab, store, hall, office, lab, store]
