planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: []
plans:
  problem:
    names: [anchor0, anchor1, anchor2, anchor3, anchor4, anchor5]
    states: [x, y, vx, vy, anchor0.drift, anchor1.drift, anchor2.drift, anchor3.drift, anchor4.drift,
      anchor5.drift]
    horizon: 8
