# A rover on patrol, which must know where it is to within a quarter of a metre. Its GPS is hungry, its
# beacons are cheap but only help nearby, and its wheels slip in proportion to its speed.
version: 1
tick: 0.1
model:
  motion: unicycle
  process_noise: [0.05, 0.05]
  P0: {x: 0.02, y: 0.02, yaw: 0.01}
sensors:                   # cost: joules a reading
  gps:
    type: sensor_msgs/msg/NavSatFix
    measures: [x, y]
    R: 0.04
    cost: 2
  beacon_west: &beacon {range_to: [2, -3], R: 0.01, reach: 6, cost: 0.3}
  beacon_east: {<<: *beacon, range_to: [9, 3]}
  wheels:
    type: nav_msgs/msg/Odometry
    measures: [vx, wz]
    R: 1e-5
    relative_noise: [0.3, 0.3]
    always_on: true
planner:
  goal: {accuracy: 0.25}
  state_weights: {x: 1, y: 1}
filter:
  datum: [47.0, 8.0, 400.0]
simulation:
  route: [[14, 0], [14, 6], [2, 6], [0, 0]]
  speed: 2.5
  park: [8, 0, 8, 0]                # seconds at each of those points
  outages: {beacon_east: [3, 12]}   # dead from, until
