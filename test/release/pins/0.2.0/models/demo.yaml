planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: [0.0, 0.0, 0.0, 0.0, 0.0]
plans:
  problem:
    names: [gps, odometry, beacon_west, beacon_east]
    states: [x, y, vx, vy]
    horizon: 20
