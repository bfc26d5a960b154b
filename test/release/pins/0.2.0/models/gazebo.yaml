planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: [0.0, 0.0, 0.0, 0.0, 0.0]
plans:
  problem:
    names: [gps, wheels, gyro, beacon_west, beacon_south, beacon_east]
    states: [x, y, yaw, v, wz]
    horizon: 15
