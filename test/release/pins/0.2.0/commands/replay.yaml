json:
  rmse_by_state: {x: number, y: number}
  rmse_per_state: number
  sensors:
    north:
      rejected_parts: {}
    east:
      rejected_parts: {}
