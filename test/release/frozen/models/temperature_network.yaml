# Four rooms in a row exchange heat. Their battery-powered thermometers share one radio, and a
# reading is only sent when it is worth its energy.
version: 1
tick: 1.0
model:
  states: [hall, office, lab, store]   # degrees Celsius
  F:                                   # per second
    - [-0.010, 0.010, 0, 0]
    - [0.010, -0.020, 0.010, 0]
    - [0, 0.010, -0.020, 0.010]
    - [0, 0, 0.010, -0.010]
  Qc: [0.004, 0.002, 0.002, 0.001]
  x0: 20
  P0: 4
sensors:
  hall: &thermometer
    measures: [hall]
    type: sensor_msgs/msg/Temperature
    fields: [temperature]
    R: 0.01
    cost: 0.3
    delivery: 0.9
    max_gap: 60
  office: {<<: *thermometer, measures: [office]}
  lab: {<<: *thermometer, measures: [lab]}
  store: {<<: *thermometer, measures: [store]}
planner:
  horizon: 20
  budget: 0.05
  allow_idle: true
  state_weights: {hall: 1, office: 1, lab: 4, store: 0.5}
