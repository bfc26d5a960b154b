scheduler: {absolute: false, autostart: true, budget: 0.0, epsilon: 0.01, horizon: 20, policy: receding,
  terminal_cost: true, use_sim_time: false}
gate: {autostart: true, fallback: auto, sensors: '', use_sim_time: false}
filter: {autostart: true, odom_topic: '', publish_tf: true, use_sim_time: false}
simulator: {autostart: true, seed: 0, use_sim_time: false}
route: {autostart: true, use_sim_time: false}
beacon: {autostart: true, seed: 0, use_sim_time: false}
