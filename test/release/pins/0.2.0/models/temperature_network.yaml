planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: []
plans:
  problem:
    names: [hall, office, lab, store]
    states: [hall, office, lab, store]
    horizon: 20
