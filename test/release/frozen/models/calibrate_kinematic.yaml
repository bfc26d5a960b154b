# Scales, offsets, noise, drift and delivery were fitted by `sensor-scheduler calibrate`.
tick: 0.2
model: {motion: constant_velocity, P0: 1, process_noise: 0.0345}
sensors:
  gps:
    topic: /fix
    type: NavSatFix
    measures: [x, y]
    cost: 0.1
    offset: [0.1381, 0.1862]
    R: [0.109, 0.1112]
    delivery: 1.0
  dock:
    topic: /ranges
    match: {header.frame_id: dock}
    range_to: [-5, -5]
    offset: 0.001138
    R: 0.002631
    delivery: 1.0
  mast:
    topic: /ranges
    match: {header.frame_id: mast}
    range_to: [9, 12]
    offset: -0.00106
    R: 0.002458
    delivery: 1.0
filter:
  datum: [47, 8, 0]
