import pytest

from sensor_scheduler.runtime.estimation import backend


@pytest.fixture(autouse=True, scope="session")
def _compiled_filter():
    """Use the compiled EKF, whichever tests ran before. `test_backend.py` holds it to the plain one."""
    backend.load()
