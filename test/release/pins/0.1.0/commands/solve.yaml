json: {cost: number, schedule: list, branches: list, seconds: number, epsilon: number}
certified: [branches, cost, epsilon, gap, lower_bound, note, schedule, seconds]
rows: [branches, cost, epsilon, lower bound, schedule, time]
