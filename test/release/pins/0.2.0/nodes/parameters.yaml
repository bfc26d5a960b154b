scheduler: {goal.accuracy: '', goal.power: '', goal.reserve: '', robot_frame: '', triggers: true, world_frame: ''}
gate: {robot_frame: '', world_frame: ''}
filter: {robot_frame: '', world_frame: ''}
simulator: {robot_frame: '', world_frame: ''}
route: {robot_frame: '', world_frame: ''}
beacon: {robot_frame: '', world_frame: ''}
