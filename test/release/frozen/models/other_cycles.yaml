# The forms of mean and cycles that `init` does not write.
tick: 60
model:
  F: [[-0.001, 0], [0.0005, -0.002]]
  Qc: 0.01
  states: [inside, outside]
  mean: {inside: 20}
  cycles: [{period: 86400, cos: 2, sin: {outside: -1}}, {period: 3600, sin: [0.1, 0.2]}]
sensors:
  hall: {measures: [inside], R: 0.1}
  roof: {measures: [outside], R: 0.2}
