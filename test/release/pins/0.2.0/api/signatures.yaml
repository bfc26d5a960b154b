Plan:
  positional: [cost, schedule, branches, seconds, epsilon, lower_bound, note, bound]
  by_name: [cost, schedule, branches, seconds, epsilon, lower_bound, note, bound]
  defaults: {bound: null}
Problem:
  by_name: [A, Q, P0, sensors, horizon, step_weights, state_weights, allow_idle, per_slot, exclusive,
    states, minimise]
  defaults: {minimise: prediction}
