scheduler: {absolute: false, autostart: true, budget: 0.02, epsilon: 0.5, horizon: 5.0, policy: greedy,
  terminal_cost: true, use_sim_time: true}
gate: {autostart: true, fallback: open, sensors: '', use_sim_time: true}
filter: {autostart: true, odom_topic: wheels, publish_tf: false, use_sim_time: true}
simulator: {autostart: true, seed: 7.0, use_sim_time: true}
