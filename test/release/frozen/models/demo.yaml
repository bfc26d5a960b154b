# A rover on a battery, with one radio slot every tenth of a second. The GPS is accurate but
# hungry, the odometry is cheap but drifts, and each beacon gives one distance, if it is near.
version: 1
tick: 0.1
model:
  motion: constant_velocity
  axes: [x, y]
  process_noise: 0.02      # m^2/s^3
  P0: [0.25, 0.25, 0.04, 0.04]
sensors:                   # cost: the energy of a reading, in the units of the objective
  gps:
    type: sensor_msgs/msg/NavSatFix
    measures: [x, y]
    R: 0.01
    cost: 0.4
  odometry:
    type: geometry_msgs/msg/TwistStamped
    measures: [vx, vy]
    R: 0.004
    cost: 0.02
  beacon_west: {range_to: [-2, 5], R: 0.02, reach: 6, cost: 0.05}
  beacon_east: {range_to: [12, 2], R: 0.02, reach: 6, cost: 0.05}
planner:
  horizon: 20
  allow_idle: true
  state_weights: {x: 1, y: 1}
filter:
  datum: [47.0, 8.0, 400.0]
simulation:
  route: [[9, 0], [10, 5], [5, 3], [0, 6], [0, 0]]
  speed: 1.6
