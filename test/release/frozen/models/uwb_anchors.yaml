# A tag that ranges to one of six UWB anchors per slot. Multipath makes each range drift slowly.
version: 1
tick: 0.1
model:
  motion: constant_velocity
  process_noise: 0.1
  x0: {x: 6, y: 4}
  P0: [4, 4, 1, 1]
sensors:                   # range_to: x, y and the height above the tag
  anchor0: &anchor {range_to: [0, 0, 1.5], R: 0.0016, drift: {sigma: 0.1, tau: 3}}
  anchor1: {<<: *anchor, range_to: [6, 0, 1.5]}
  anchor2: {<<: *anchor, range_to: [12, 0, 1.5]}
  anchor3: {<<: *anchor, range_to: [12, 8, 1.5]}
  anchor4: {<<: *anchor, range_to: [6, 8, 1.5]}
  anchor5: {<<: *anchor, range_to: [0, 8, 1.5]}
planner:
  horizon: 8
  state_weights: {x: 1, y: 1}
