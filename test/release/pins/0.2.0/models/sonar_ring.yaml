planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: []
plans:
  problem:
    names: [north, northeast, east, southeast, south, southwest, west, northwest]
    states: [x, y, vx, vy]
    horizon: 6
