json:
  states: list
  sensors: list
  tick: number
  unobserved: list
  never_scheduled: list
  shares: {north: number, east: number}
  cycle: {schedule: list, cost: number, settled: flag, bounded: flag}
  decision_seconds: number
  problems: list
columns: [sensor, parts, topic, type, slots]
rows: [decision, east, grants go out, never worth a slot, north, observed by nothing, sensor, states,
  steady cycle at x0]
