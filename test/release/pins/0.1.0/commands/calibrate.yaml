json:
  model: text
  sensors:
    north: {offset: number, R: number, delivery: number}
    east: {offset: number, R: number, delivery: number}
columns: [sensor, offset, R, sigma, tau, delivery, rate]
