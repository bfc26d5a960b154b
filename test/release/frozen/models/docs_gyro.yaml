tick: 0.1
model: {motion: unicycle}
sensors:
  gyro:
    topic: imu
    type: sensor_msgs/msg/Imu
    measures: [wz]
    mount: [0.1, -0.08, 0.07]
    facing: [3.1416, 0, 1.5708]
    R: 0.000025
    drift: {sigma: 0.005, tau: 200}
    always_on: true
