planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: []
plans:
  problem:
    names: [north, east]
    states: [x, y, vx, vy]
    horizon: 10
