scheduler: {goal.accuracy: 0.4, goal.power: 2.0, goal.reserve: 3.0, robot_frame: body, triggers: true,
  world_frame: field}
gate: {robot_frame: body, world_frame: field}
filter: {robot_frame: body, world_frame: field}
simulator: {robot_frame: body, world_frame: field}
