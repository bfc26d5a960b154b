check: [x, y, yaw, v, wz]
replay: [x, y]
estimate.csv:
  columns: [t, x, y, yaw, v, wz, sigma_x, sigma_y, sigma_yaw, sigma_v, sigma_wz]
  rows: 20
