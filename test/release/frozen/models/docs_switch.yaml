tick: 0.2
model: {motion: constant_velocity}
sensors:
  gps:
    topic: gps/fix
    type: NavSatFix
    R: 0.5
    cost: 1
    warmup: 3
    switch: {service: gps/power}
planner: {allow_idle: true}
