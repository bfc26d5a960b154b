params_file: {default: ''}
log_level: {default: ''}
world_frame: {default: ''}
robot_frame: {default: ''}
