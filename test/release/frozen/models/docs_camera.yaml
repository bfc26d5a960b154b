tick: 0.2
model: {motion: constant_velocity, process_noise: 0.3}
sensors:
  camera:                      # images are gated as bytes; the detector reads gated/camera
    topic: image_raw
    type: sensor_msgs/msg/Image
    reliable: true
    fuse_from: {topic: detections, type: geometry_msgs/msg/PointStamped}
    measures: [x, y]
    R: 0.01
  lidar: {topic: scan, type: sensor_msgs/msg/LaserScan, fuse: false, max_gap: 5}
network:
  delay: 0.15                  # the detector's latency
