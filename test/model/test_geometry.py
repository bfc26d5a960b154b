"""Rotations, and the local east-north-up frame of a datum."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sensor_scheduler.model.geometry import Datum, euler, from_euler


def test_euler_angles_are_scipys_about_the_fixed_axes():
    for angles in np.random.default_rng(0).uniform(-1.5, 1.5, (20, 3)):
        assert from_euler(*angles) == pytest.approx(Rotation.from_euler("xyz", angles).as_matrix())
        assert euler(from_euler(*angles)) == pytest.approx(angles)


def test_local_axes_are_east_north_and_up_on_the_wgs_84_ellipsoid():
    """On the equator a degree of longitude is 111,319.5 m, and one of latitude is 110,574.3 m."""
    local = Datum(0, 30, 100).to_local(2e-4, 30 + 1e-4, 105)
    assert local == pytest.approx([11.13195, 22.11486, 5], abs=1e-3)


@pytest.mark.parametrize("place", [(47, 8, 400), (-33.9, 179.99999, 0), (89.99, -70, -20)])
def test_geodetic_and_local_positions_convert_back_and_forth(place):
    datum, local = Datum(*place), [1200.0, -3400.0, 56.0]
    assert datum.to_local(*place) == pytest.approx([0, 0, 0], abs=1e-6)
    assert datum.to_local(*datum.to_geodetic(local)) == pytest.approx(local, abs=1e-5)
