sensor_scheduler.policies: [fixed_rate]
