json:
  verdict: text
  policies:
    receding: {consistency: number, objective: number, rmse: number, energy: number}
    greedy: {consistency: number, objective: number, rmse: number, energy: number}
    round_robin: {consistency: number, objective: number, rmse: number, energy: number}
    random: {consistency: number, objective: number, rmse: number, energy: number}
    periodic: {consistency: number, objective: number, rmse: number, energy: number}
    all: {consistency: number, objective: number, rmse: number, energy: number}
  report: text
columns: [policy, rmse, consistency, energy/slot, objective]
