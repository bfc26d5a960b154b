version: 1            # optional
tick: 0.1             # seconds per slot
model:
  A: [[1, 0.1], [0, 1]]
  Q: [0.001, 0.01]
  states: [x, vx]
sensors:
  camera: {topic: /cam, type: geometry_msgs/msg/PointStamped, fields: [point.x], C: [[1, 0]], R: 0.1}
  radar: {measures: [vx], R: 0.01, cooldown: 2}
