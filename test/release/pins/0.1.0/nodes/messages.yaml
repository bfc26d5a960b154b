estimate: [x, y, vx, vy, cov/x/x, cov/x/y, cov/x/vx, cov/x/vy, cov/y/y, cov/y/vx, cov/y/vy, cov/vx/vx,
  cov/vx/vy, cov/vy/vy]
frames: [map, base_link]
