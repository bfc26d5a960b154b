# The robot of gazebo/world.sdf. GPS and beacons share a radio; wheels and gyro are always on.
# Costs are joules a reading. It must be more accurate at the dock, and the shed has no GPS.
version: 1
tick: 0.1
model:
  motion: unicycle
  process_noise: [0.5, 0.5, 0.002]    # the tyres slide by about 0.08 m in a turn of 3 s
  P0: {x: 1, y: 1, yaw: 0.25}
sensors:
  gps:
    topic: navsat
    type: sensor_msgs/msg/NavSatFix
    measures: [x, y]
    mount: [-0.4, 0.3, 0.4]        # on a mast at the rear left
    R: [0.12, 0.25]        # the world's noise is in degrees, and those of longitude are shorter
    cost: 0.15
    cooldown: 4            # at most one slot in five
  wheels:
    topic: odom
    type: nav_msgs/msg/Odometry
    measures: [vx]
    R: 0.0025              # worn tyres read about 2.5 % too fast; the filter estimates that scale
    always_on: true
    rate: 20
  gyro:
    topic: imu
    type: sensor_msgs/msg/Imu
    measures: [wz]         # Gazebo's orientation is exact, so it is left out
    mount: [0.1, -0.08, 0.07]
    facing: [3.1416, 0, 1.5708]    # upside down, with its x axis to the left
    R: 0.000025
    drift: {sigma: 0.005, tau: 200}
    always_on: true
    rate: 50
  beacon_west: &beacon {range_to: [-2, 3, 0.9], R: 0.04, reach: 7, cost: 0.03}
  beacon_south: {<<: *beacon, range_to: [6, -2, 0.9]}
  beacon_east: {<<: *beacon, range_to: [11, 7, 0.9]}
planner:
  horizon: 15
  state_weights: {x: 1, y: 1}
  goal: {accuracy: 0.35}
  path: plan
zones:
  dock: {polygon: [[-4.5, 12.5], [-1.5, 12.5], [-1.5, 15.5], [-4.5, 15.5]], accuracy: 0.25}
  shed: {polygon: [[-12.5, 4.75], [-9.5, 4.75], [-9.5, 6.25], [-12.5, 6.25]], without: [gps]}
filter:
  datum: [47.0, 8.0, 400.0]
simulation:
  route: [[8, 0], [9, 5], [2, 6], [-3, 14], [-11, 12], [-11, 0], [0, 0]]    # in part beyond the beacons
  speed: 0.8
