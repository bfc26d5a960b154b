"""A policy."""

from sensor_scheduler import Policy


class WhenUnsure(Policy):
    """Ping along the less certain axis, and keep quiet while both are known well enough."""

    def decide(self, situation):
        limit = float(self.model.planner.options["variance"])
        variance = {"east": situation.covariance[0, 0], "north": situation.covariance[1, 1]}
        wanted = [name for name in variance if name in situation.allowed and variance[name] > limit]
        return [max(wanted, key=variance.get)] if wanted else []
