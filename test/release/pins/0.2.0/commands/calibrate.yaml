json:
  process_noise: null
  guessed: {}
  warnings: list
columns: [sensor, offset, R, sigma, tau, delivery, rate, scale]
