json:
  policy: text
  slots: number
  fused: number
  rmse: number
  consistency: number
  energy: number
  objective: number
  states: list
  sensors:
    north:
      granted: number
      fused: number
      rejected: {}
    east:
      granted: number
      fused: number
      rejected: {}
  warnings: list
columns: [sensor, granted, fused, rejected]
estimate.csv:
  columns: [t, x, y, vx, vy, ax, ay, sigma_x, sigma_y, sigma_vx, sigma_vy, sigma_ax, sigma_ay]
  rows: 80
schedule.csv:
  columns: [t, sensors]
  rows: 80
rows: [consistency, east, energy, fused, north, objective, policy, rmse, sensor, slots]
