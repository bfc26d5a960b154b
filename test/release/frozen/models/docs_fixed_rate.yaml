# The manual gives only the planner section. The rest is the least that it needs.
tick: 0.1
model: {motion: constant_velocity}
sensors:
  gps: {measures: [x, y], R: 0.25}
  odometry: {measures: [vx, vy], R: 0.01}
  beacon_west: {range_to: [-5, 0], R: 0.01}
  beacon_east: {range_to: [5, 3], R: 0.01}
planner:
  policy: fixed_rate
  allow_idle: true
  options: {periods: {gps: 80, odometry: 2, beacon_west: 16, beacon_east: 16}, even: false}
