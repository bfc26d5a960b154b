planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: []
plans:
  problem:
    names: [camera, radar]
    states: [x, vx]
    horizon: 10
