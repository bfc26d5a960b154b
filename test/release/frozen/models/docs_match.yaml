tick: 0.1
model: {motion: unicycle}
sensors:
  left_wheel:
    topic: joint_states
    type: sensor_msgs/msg/JointState
    match: {"name[*]": left}
    fields: ["velocity[*]"]
    measures: [vx]
    scale: 10                # radians per metre
    mount: [0, 0.25]
    R: 0.01
