# Eight sonars round an arena, tracking a robot inside it. Two may ping in a slot, but neighbours
# hear each other, and so do opposites. Their drivers must obey sensors/<name>/trigger.
version: 1
tick: 0.1
model:
  motion: constant_velocity
  process_noise: 0.05
  P0: [0.25, 0.25, 0.1, 0.1]
sensors:
  north: &sonar {range_to: [0, 3], R: 0.0009, reach: [0.2, 4.2], delivery: 0.95}
  northeast: {<<: *sonar, range_to: [2.1, 2.1]}
  east: {<<: *sonar, range_to: [3, 0]}
  southeast: {<<: *sonar, range_to: [2.1, -2.1]}
  south: {<<: *sonar, range_to: [0, -3]}
  southwest: {<<: *sonar, range_to: [-2.1, -2.1]}
  west: {<<: *sonar, range_to: [-3, 0]}
  northwest: {<<: *sonar, range_to: [-2.1, 2.1]}
planner:
  horizon: 6
  state_weights: {x: 1, y: 1}
  per_slot: 2
  exclusive:
    - [north, northeast]
    - [northeast, east]
    - [east, southeast]
    - [southeast, south]
    - [south, southwest]
    - [southwest, west]
    - [west, northwest]
    - [northwest, north]
    - [north, south]
    - [northeast, southwest]
    - [east, west]
    - [southeast, northwest]
simulation:
  speed: 0.5
