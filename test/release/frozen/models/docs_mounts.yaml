tick: 0.1
model: {motion: unicycle, P0: {x: 4, y: 4, yaw: 10}}
sensors:
  gps: {topic: fix, type: NavSatFix, R: 0.04, mount: [0.6, 0, 0.3]}
  gyro: {topic: imu, type: Imu, R: 0.0001, always_on: true, facing: [3.1416, 0, 0]}
  wheels: {topic: odom, type: Odometry, measures: [vx], R: 0.0025, always_on: true, mount: tf}
  dock: {topic: ranges, range_to: [5, 0], R: 0.01, match: {header.frame_id: dock}}
  mast: {topic: ranges, range_to: [0, 9], R: 0.01, match: {header.frame_id: mast}}
