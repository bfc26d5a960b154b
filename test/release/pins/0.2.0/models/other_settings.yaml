planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: []
plans:
  problem:
    names: [point, vector]
    states: [x, y, z]
    horizon: 4
