model: {default: gazebo}
namespace: {default: ''}
use_sim_time:
  default: 'true'
  choices: ['', 'False', 'True', 'false', 'true']
autostart:
  default: ''
  choices: ['', 'False', 'True', 'false', 'true']
fallback:
  default: ''
  choices: ['', auto, closed, open, round_robin]
policy: {default: ''}
horizon: {default: ''}
epsilon: {default: ''}
absolute: {default: ''}
budget: {default: ''}
terminal_cost: {default: ''}
rviz:
  default: 'false'
  choices: ['False', 'True', 'false', 'true']
publish_tf:
  default: ''
  choices: ['', 'False', 'True', 'false', 'true']
odom_topic: {default: ''}
headless:
  default: 'false'
  choices: ['False', 'True', 'false', 'true']
world: {default: world.sdf}
bridge: {default: bridge.yaml}
