planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: []
plans:
  problem:
    names: [fix, uwb_dock, uwb_mast, odom]
    states: [x, y, yaw, v, wz]
    horizon: 10
