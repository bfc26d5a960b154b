json:
  policies:
    fixed_rate: {consistency: number, objective: number, rmse: number, energy: number}
  same_spending: {}
  curves: {}
  unit: text
  warnings: list
