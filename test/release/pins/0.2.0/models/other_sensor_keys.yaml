sensors:
  camera:
    mount:
      position: [0.2, 0.1, 0.0]
      rotation:
      - [0.92106099, -0.38941834, 0.0]
      - [0.38941834, 0.92106099, 0.0]
      - [0.0, 0.0, 1.0]
planner: {minimise: prediction}
settings:
  learn: false
  rate: null
  external: null
  parking: []
plans:
  problem:
    names: [camera, lidar, pose, amcl, twist, array]
    states: [x, y, yaw, v, wz]
    horizon: 10
