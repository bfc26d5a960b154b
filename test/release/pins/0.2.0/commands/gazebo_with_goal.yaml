check: [x, y, yaw, v, wz, gyro.drift]
replay: [x, y]
estimate.csv:
  columns: [t, x, y, yaw, v, wz, gyro.drift, sigma_x, sigma_y, sigma_yaw, sigma_v, sigma_wz, sigma_gyro.drift]
  rows: 20
