# A draft. Settle each TODO, then run `sensor-scheduler check` on this file.
version: 1
tick: 0.2  # seconds per slot: long enough for a sensor to deliver a reading
model:
  motion: unicycle  # x, y, yaw, v, wz
  process_noise: [0.1, 0.1, 0.039]  # acceleration, angular acceleration and slip
  P0: {x: 400, y: 400, yaw: 10}  # variances that cover where it may start
sensors:  # R is the scatter of the readings, and drift a guess; `calibrate` fits both
  fix:
    topic: /fix
    type: sensor_msgs/msg/NavSatFix
    measures: [x, y]
    mount: tf
    R: [0.088, 0.098]
    cost: 1  # of a reading, in your own unit, such as joules
  imu:
    topic: /imu
    type: sensor_msgs/msg/Imu
    measures: [wz]
    facing: [3.1416, 0, 0]  # TODO: [3.1416, 0, 0] stands in for its roll, pitch and yaw; gravity shows the first two
    R: 2.6e-05
    drift: {sigma: 0.011, tau: 300}
    rate: 10  # Hz
    always_on: true
  odom:
    topic: /odom
    type: nav_msgs/msg/Odometry
    measures: [vx, wz]
    R: [0.00034, 0.00043]
    drift: {sigma: [0.029, 0.011], tau: 300}
    rate: 10  # Hz
    always_on: true
  ranges_dock:
    topic: /ranges
    type: sensor_msgs/msg/Range
    match: {header.frame_id: dock}
    range_to: [0, 0, 0]  # TODO: [0, 0, 0] stands in for x, y and height of its anchor
    R: 0.0029
    drift: {sigma: 0.2, tau: 30}
    cost: 1  # of a reading, in your own unit, such as joules
  ranges_mast:
    topic: /ranges
    type: sensor_msgs/msg/Range
    match: {header.frame_id: mast}
    range_to: [0, 0, 0]  # TODO: [0, 0, 0] stands in for x, y and height of its anchor
    R: 0.0026
    drift: {sigma: 0.2, tau: 30}
    cost: 1  # of a reading, in your own unit, such as joules
planner:
  state_weights: {x: 1, y: 1}  # what should be accurate
  goal: {accuracy: 0.7}  # in metres; say what you need
filter:
  datum: [47.000004751, 8.000002673, 0.0]  # the first fix; a truth must share it
  rate: 10  # Hz of the published estimate
# Left out:
#   "/mocap" (PointStamped): motion capture or another truth; give it to --truth-topic
