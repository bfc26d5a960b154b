tick: 0.1
model: {motion: unicycle}
sensors:
  camera: {topic: vo, type: Odometry, measures: [x, y, yaw], R: 0.00001, differential: true, always_on: true}
