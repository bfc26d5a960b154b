tick: 0.2                      # seconds per slot; the GPS gets a slot, or it rests
model:
  motion: unicycle             # states: x, y, yaw, v, wz
  process_noise: 0.05
  P0: {x: 0.2, y: 0.2, yaw: 0.01}  # variances: it starts at the origin, facing east
sensors:
  fix:
    topic: /fix
    type: sensor_msgs/msg/NavSatFix
    measures: [x, y]           # east and north of the datum
    R: 0.25                    # variance, in m^2
    cost: 0.6                  # joules a fix
  odom:
    topic: /odom
    type: nav_msgs/msg/Odometry
    measures: [vx, wz]
    R: 1e-5
    relative_noise: 0.1        # it errs by a tenth of its speed, so hardly at all when parked
    always_on: true
planner:
  state_weights: {x: 1, y: 1}  # only the position has to be accurate
  goal: {accuracy: 0.7}
filter:
  datum: [47.0, 8.0, 400.0]
simulation:                    # a typical drive, for the trials below
  route: [[20, 0], [20, 20], [0, 20], [0, 0]]
  speed: 1.5
  park: 15
