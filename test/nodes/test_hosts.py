import pytest

from harness import network
from harness.scenarios import hosts


def test_five_hosts_under_loss_and_a_cut():
    if reason := network.obstacle():
        pytest.skip(reason)
    result = hosts.run(seconds=8, cut=5)
    assert all(hosts.targets(result).values()), result
