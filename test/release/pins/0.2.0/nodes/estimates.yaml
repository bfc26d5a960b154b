patrol: [x, y, yaw, v, wz, cov/x/x, cov/x/y, cov/x/yaw, cov/x/v, cov/x/wz, cov/y/y, cov/y/yaw, cov/y/v,
  cov/y/wz, cov/yaw/yaw, cov/yaw/v, cov/yaw/wz, cov/v/v, cov/v/wz, cov/wz/wz]
gazebo_with_goal: [x, y, yaw, v, wz, gyro.drift, cov/x/x, cov/x/y, cov/x/yaw, cov/x/v, cov/x/wz, cov/x/gyro.drift,
  cov/y/y, cov/y/yaw, cov/y/v, cov/y/wz, cov/y/gyro.drift, cov/yaw/yaw, cov/yaw/v, cov/yaw/wz, cov/yaw/gyro.drift,
  cov/v/v, cov/v/wz, cov/v/gyro.drift, cov/wz/wz, cov/wz/gyro.drift, cov/gyro.drift/gyro.drift]
