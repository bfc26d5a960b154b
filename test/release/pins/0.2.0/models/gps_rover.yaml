planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: [0.0, 0.0, 0.0, 0.0]
plans:
  problem:
    names: [gps, wheels, gyro]
    states: [x, y, yaw, v, wz]
    horizon: 20
