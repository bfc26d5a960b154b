gate:
  publishes:
    sensors/beacon_east/trigger: [reliable, std_msgs/msg/Header]
    sensors/beacon_west/trigger: [reliable, std_msgs/msg/Header]
    sensors/gps/trigger: [reliable, std_msgs/msg/Header]
    sensors/odometry/trigger: [reliable, std_msgs/msg/Header]
  subscribes:
    grants/outstanding: []
route:
  subscribes:
    odometry/filtered: [best_effort, nav_msgs/msg/Odometry, volatile]
