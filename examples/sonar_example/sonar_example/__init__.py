"""A package that extends sensor_scheduler: a policy, a sensor model and a driver."""
