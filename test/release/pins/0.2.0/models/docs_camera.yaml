planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: []
plans:
  problem:
    names: [camera, lidar]
    states: [x, y, vx, vy]
    horizon: 10
