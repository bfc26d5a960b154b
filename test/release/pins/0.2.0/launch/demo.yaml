params_file: {default: ''}
log_level: {default: ''}
world_frame: {default: ''}
robot_frame: {default: ''}
goal.accuracy: {default: ''}
goal.power: {default: ''}
goal.reserve: {default: ''}
triggers:
  default: ''
  choices: ['', 'False', 'True', 'false', 'true']
