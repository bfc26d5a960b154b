"""A plugin's faults become errors that name the cause."""

import pytest

from sensor_scheduler import Policy, SchedulerError
from sensor_scheduler.runtime.policies.policy import decide
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from support import PLANE, model_of


@pytest.mark.parametrize(
    ("choose", "message"),
    [
        (lambda: ["aa"], r"'aa', which is not a scheduled sensor; did you mean a\?"),
        (lambda: ["a", "b"], "which this slot may not hold"),
        (lambda: {}["nope"], r"KeyError\('nope'\) at .*test_policy.py:\d+"),
    ],
)
def test_fault_of_a_plugin_is_named(choose, message):
    class Faulty(Policy):
        def decide(self, situation):
            return choose()

    model = model_of(PLANE)
    with pytest.raises(SchedulerError, match=message):
        decide(Faulty(model), Scheduler(model).situation(0))
