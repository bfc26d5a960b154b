# The forms of switch, and the other keys of version 0.2.0, that no shipped model or example uses.
tick: 0.1
model: {motion: constant_velocity, x0: {vx: 0.5}}
sensors:
  short: {measures: [x], R: 0.1, switch: gps/power, time_offset: -0.25}
  asleep: {measures: [y], R: 0.1, switch: {service: /sleep, on: false}, column: north (m)}
  pair: {range_to: [4, 3], R: 0.1, switch: {on: start_motor, off: stop_motor, type: Trigger}}
  managed: {type: TwistStamped, R: 0.1, scale: [1.1, 0.9], switch: {lifecycle: gps_node}}
  flag: {type: PoseStamped, differential: true, R: 0.1, switch: {node: cam, parameter: enabled}}
  valued:
    topic: image_raw
    type: sensor_msgs/msg/Image
    fuse_from: {topic: tags, type: PointStamped, match: {header.frame_id: tag3}}
    R: 0.1
    switch: {node: cam, parameter: fps, on: 10, off: 0}
planner:
  minimise: estimate
  goal: {power: 2, reserve: 5}    # no sensor has a cost, so each costs 1
filter: {rate: 50}
simulation: {route: [[1, 0], [0, 1]], park: 3}
