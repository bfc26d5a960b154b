"""A sensor model."""

from sensor_scheduler import SensorModel


class WallDistance(SensorModel):
    """The distance to a straight wall, given as its point nearest to the origin."""

    keys = ("wall",)
    parts = ("distance",)

    def __init__(self, entry, states):
        wall = entry["wall"].vector(2)
        if not wall.any():
            raise entry["wall"].error("cannot be the origin, which gives no direction")
        self.offset = (wall @ wall) ** 0.5
        self.normal = wall / self.offset
        self.position = [states.index("x"), states.index("y")]

    def predict(self, x):
        return [self.offset - self.normal @ x[self.position]]
