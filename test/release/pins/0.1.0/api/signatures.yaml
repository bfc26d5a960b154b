Cycle:
  positional: [schedule, cost, settled, bounded]
  by_name: [schedule, cost, settled, bounded]
  defaults: {}
Plan:
  positional: [cost, schedule, branches, seconds, epsilon, lower_bound, note]
  by_name: [cost, schedule, branches, seconds, epsilon, lower_bound, note]
  defaults: {lower_bound: null, note: ''}
Policy:
  positional: [model]
  by_name: [model]
  defaults: {}
Problem:
  positional: [A, Q, P0, sensors, horizon]
  by_name: [A, Q, P0, sensors, horizon, step_weights, state_weights, allow_idle, per_slot, exclusive,
    states]
  defaults:
    step_weights: null
    state_weights: 1.0
    allow_idle: false
    per_slot: 1
    exclusive: []
    states: null
Sensor:
  positional: [name, C, R]
  by_name: [name, C, R, cost, cooldown, warmup, warmup_cost, max_gap, delivery, available, always_on]
  defaults: {cost: 0.0, cooldown: 0, warmup: 0, warmup_cost: null, max_gap: null, delivery: 1.0, available: null,
    always_on: false}
SensorModel:
  positional: [entry, states]
  by_name: [entry, states]
  defaults: {}
Situation:
  positional: [slot, mean, covariance, problem, deadline]
  by_name: [slot, mean, covariance, problem, deadline]
  defaults: {}
build_problem:
  positional: [model, horizon]
  by_name: [model, horizon]
  defaults: {horizon: null}
find_cycle:
  positional: [problem]
  by_name: [problem]
  defaults: {}
load_model:
  positional: [path]
  by_name: [path]
  defaults: {}
solve:
  positional: [problem, method]
  by_name: [problem, method, epsilon, absolute, certify, budget, max_branches]
  defaults: {method: any, epsilon: 0.01, absolute: false, certify: false, budget: null, max_branches: 10000}
