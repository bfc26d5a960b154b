/**/scheduler:
  ros__parameters:
    model: room.yaml
    policy: when_unsure
/**/east_sonar:
  ros__parameters: {sensor: east, distance: 3.0}
/**/north_sonar:
  ros__parameters: {sensor: north, distance: 2.5}
