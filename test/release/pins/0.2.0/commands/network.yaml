json:
  policy: text
  slots: number
  fused: number
  rmse: number
  consistency: number
  energy: number
  objective: number
  states: list
  rmse_by_state: {harbour: number, old_town: number, station_22016001: number}
  rmse_per_state: number
  sensors:
    harbour:
      granted: number
      fused: number
      rejected: {}
      rejected_parts: {}
    old_town:
      granted: number
      fused: number
      rejected: {}
      rejected_parts: {}
    station_22016001:
      granted: number
      fused: number
      rejected: {}
      rejected_parts: {}
  warnings: list
rows: [consistency, energy, fused, harbour, objective, old_town, per station, policy, rmse, sensor, slots,
  station, station_22016001]
estimate.csv:
  columns: [t, harbour, old town, '22016001', sigma_harbour, sigma_old town, sigma_22016001]
  rows: 60
first time: 1704069000
