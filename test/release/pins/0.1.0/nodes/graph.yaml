scheduler:
  publishes:
    /diagnostics: [diagnostic_msgs/msg/DiagnosticArray, reliable]
    active_sensor: [reliable, std_msgs/msg/String]
    clock_check/reply: []
    grants: [reliable, std_msgs/msg/Header]
    grants/outstanding: []
    scheduler/transition_event: [lifecycle_msgs/msg/TransitionEvent, reliable]
  subscribes:
    belief: []
    clock_check/request: []
  serves:
    scheduler/change_state: [lifecycle_msgs/srv/ChangeState]
    scheduler/get_state: [lifecycle_msgs/srv/GetState]
gate:
  publishes:
    /diagnostics: [diagnostic_msgs/msg/DiagnosticArray, reliable]
    clock_check/request: []
    gate/transition_event: [lifecycle_msgs/msg/TransitionEvent, reliable]
    gated/beacon_east: [reliable, sensor_msgs/msg/Range]
    gated/beacon_west: [reliable, sensor_msgs/msg/Range]
    gated/gps: [reliable, sensor_msgs/msg/NavSatFix]
    gated/odometry: [geometry_msgs/msg/TwistStamped, reliable]
    sensors/beacon_east/enable: [latched, reliable, std_msgs/msg/Bool]
    sensors/beacon_west/enable: [latched, reliable, std_msgs/msg/Bool]
    sensors/gps/enable: [latched, reliable, std_msgs/msg/Bool]
    sensors/odometry/enable: [latched, reliable, std_msgs/msg/Bool]
  subscribes:
    clock_check/reply: []
    grants: [std_msgs/msg/Header, volatile]
    raw/beacon_east: [best_effort, sensor_msgs/msg/Range, volatile]
    raw/beacon_west: [best_effort, sensor_msgs/msg/Range, volatile]
    raw/gps: [best_effort, sensor_msgs/msg/NavSatFix, volatile]
    raw/odometry: [best_effort, geometry_msgs/msg/TwistStamped, volatile]
  serves:
    gate/change_state: [lifecycle_msgs/srv/ChangeState]
    gate/get_state: [lifecycle_msgs/srv/GetState]
filter:
  publishes:
    /diagnostics: [diagnostic_msgs/msg/DiagnosticArray, reliable]
    belief: []
    estimate: [reliable, sensor_msgs/msg/JointState]
    filter/transition_event: [lifecycle_msgs/msg/TransitionEvent, reliable]
    markers: [reliable, visualization_msgs/msg/MarkerArray]
    odometry/filtered: [nav_msgs/msg/Odometry, reliable]
  subscribes:
    gated/beacon_east: [best_effort, sensor_msgs/msg/Range, volatile]
    gated/beacon_west: [best_effort, sensor_msgs/msg/Range, volatile]
    gated/gps: [best_effort, sensor_msgs/msg/NavSatFix, volatile]
    gated/odometry: [best_effort, geometry_msgs/msg/TwistStamped, volatile]
    grants: [std_msgs/msg/Header, volatile]
    initialpose: [best_effort, geometry_msgs/msg/PoseWithCovarianceStamped, volatile]
    input: [best_effort, sensor_msgs/msg/JointState, volatile]
  serves:
    filter/change_state: [lifecycle_msgs/srv/ChangeState]
    filter/get_state: [lifecycle_msgs/srv/GetState]
    reset: [std_srvs/srv/Trigger]
simulator:
  publishes:
    /diagnostics: [diagnostic_msgs/msg/DiagnosticArray, reliable]
    ground_truth: [nav_msgs/msg/Odometry, reliable]
    ground_truth/state: [reliable, sensor_msgs/msg/JointState]
    input: [reliable, sensor_msgs/msg/JointState]
    raw/beacon_east: [reliable, sensor_msgs/msg/Range]
    raw/beacon_west: [reliable, sensor_msgs/msg/Range]
    raw/gps: [reliable, sensor_msgs/msg/NavSatFix]
    raw/odometry: [geometry_msgs/msg/TwistStamped, reliable]
    simulator/transition_event: [lifecycle_msgs/msg/TransitionEvent, reliable]
  subscribes: {}
  serves:
    simulator/change_state: [lifecycle_msgs/srv/ChangeState]
    simulator/get_state: [lifecycle_msgs/srv/GetState]
route:
  publishes:
    /diagnostics: [diagnostic_msgs/msg/DiagnosticArray, reliable]
    cmd_vel: [geometry_msgs/msg/Twist, reliable]
    route/transition_event: [lifecycle_msgs/msg/TransitionEvent, reliable]
  subscribes:
    ground_truth: [best_effort, nav_msgs/msg/Odometry, volatile]
  serves:
    route/change_state: [lifecycle_msgs/srv/ChangeState]
    route/get_state: [lifecycle_msgs/srv/GetState]
beacon:
  publishes:
    /diagnostics: [diagnostic_msgs/msg/DiagnosticArray, reliable]
    beacon/transition_event: [lifecycle_msgs/msg/TransitionEvent, reliable]
    raw/beacon_east: [reliable, sensor_msgs/msg/Range]
    raw/beacon_west: [reliable, sensor_msgs/msg/Range]
  subscribes:
    ground_truth: [best_effort, nav_msgs/msg/Odometry, volatile]
  serves:
    beacon/change_state: [lifecycle_msgs/srv/ChangeState]
    beacon/get_state: [lifecycle_msgs/srv/GetState]
