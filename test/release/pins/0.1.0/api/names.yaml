[Cycle, Entry, InfeasibleError, LimitError, Model, ModelError, Plan, Policy, Problem, SchedulerError,
  Sensor, SensorModel, Situation, build_problem, find_cycle, load_model, solve]
