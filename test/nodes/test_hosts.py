"""Nodes on several hosts, which are network namespaces of this one."""

import pytest

from harness import network
from harness.scenarios import hosts, traffic


@pytest.fixture(autouse=True)
def _needs_namespaces():
    if reason := network.obstacle():
        pytest.skip(reason)


def test_five_hosts_meet_their_targets_under_packet_loss_and_a_cut_link():
    result = hosts.run(seconds=8, cut=5)
    assert all(hosts.targets(result).values()), result


def test_gating_lowers_all_traffic():
    gated, ungated = (traffic.measure(traffic.MULTICAST, way, seconds=6) for way in (True, False))
    assert all(traffic.targets(gated, ungated).values()), (gated, ungated)
