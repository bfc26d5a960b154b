tick: 0.1                      # one sensor per tenth of a second
model:
  motion: unicycle             # states: x, y, yaw, v, wz
  process_noise: 0.5
  P0: {x: 25, y: 25, yaw: 10}  # it starts some 5 m from the origin, facing any way
sensors:
  fix:
    topic: /fix
    type: sensor_msgs/msg/NavSatFix
    measures: [x, y]           # east and north of the datum
    R: 0.25                    # variance, in m^2
    cost: 0.05                 # a fix is worth it if it saves this much variance
  uwb_dock: {topic: /uwb/dock, range_to: [-4, 2], R: 0.01, cost: 0.01}
  uwb_mast: {topic: /uwb/mast, range_to: [9, 8], R: 0.01, cost: 0.01}
  odom:
    topic: /odom
    type: nav_msgs/msg/Odometry
    measures: [vx, wz]
    R: 0.001
    always_on: true
planner:
  allow_idle: true
  state_weights: {x: 1, y: 1}  # only the position has to be accurate
filter:
  datum: [47.0, 8.0, 400.0]
