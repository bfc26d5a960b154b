# The documented sensor keys and message types that no shipped model or example uses.
tick: 0.1
model: {motion: unicycle, process_noise: [0.2, 0.1], x0: {x: 1, yaw: 0.3, v: 0.5}, P0: 0.01}
sensors:
  camera:
    bearing_to: [4, 3]
    mount: [0.2, 0.1]
    facing: 0.4
    field_of_view: 1.5
    R: 0.001
    available: [1, 1, 0]
  lidar:
    range_bearing_to: [-2, 5, 1]
    reach: [1, 8]
    R: [[0.01, 0.001], [0.001, 0.002]]
    offset: [0.1, -0.02]
    rate: 5
  pose: {type: PoseStamped, R: 0.05, noise: model, cost: 0.1, warmup: 1}
  amcl: {type: PoseWithCovarianceStamped, measures: [yaw], R: "0.02", cooldown: 1}
  twist: {type: TwistWithCovarianceStamped, R: 1e-2}
  array: {type: std_msgs/Float64MultiArray, fields: ["data[2]"], measures: [v], R: 0.3}
