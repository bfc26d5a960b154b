model: {default: null}
namespace: {default: ''}
use_sim_time:
  default: ''
  choices: ['', 'False', 'True', 'false', 'true']
autostart:
  default: ''
  choices: ['', 'False', 'True', 'false', 'true']
fallback:
  default: ''
  choices: ['', auto, closed, open, round_robin]
sensors: {default: null}
