"""Exclusion under seeded histories of delay, loss, reordering, stalls, restarts and rivals.

The gates, their driving and the schedulers' election are the real classes. The network, the hosts'
locks and the policy, which chooses at random, are played here.
"""

import heapq
import itertools
import random
from collections import Counter, defaultdict

import pytest

from sensor_scheduler.runtime.gating.driver_control import DriverControl
from sensor_scheduler.runtime.gating.gate import Gate
from sensor_scheduler.runtime.grants import GrantWindow
from sensor_scheduler.runtime.leader_election import LeaderElection
from sensor_scheduler.runtime.slots import Slots
from support import PLANE, TICK, model_of

MODEL = model_of(PLANE + "network: {delay: 0.05, guard: 0.005, repeats: 1}")
SLOTS, STEP = Slots(MODEL), TICK // 20


class Process:
    """A gate for some `sensors`, or else a scheduler, which drives the sensors if nobody does."""

    def __init__(self, world, host, sensors=None, drives=False):
        self.world, self.host, self.sensors, self.drives = world, host, sensors, drives
        self.gate = Gate(MODEL, sensors) if sensors else None
        self.election = LeaderElection(SLOTS, f"{world.now:020}{world.rng.random()}")
        self.control, self.grants, self.inbox = DriverControl(MODEL), {}, []
        self.skew = world.rng.randint(-SLOTS.guard // 2, SLOTS.guard // 2)
        self.slot, self.stalled_until = SLOTS.of(world.now + self.skew), 0
        self.next_slot_at = SLOTS.start(self.slot + 1) + SLOTS.guard
        self.discovered = world.now + world.rng.randrange(30 * TICK)

    def holds(self, name):
        return self.world.locks.setdefault((self.host, name), self) is self

    def run(self, now):
        for kind, *message in self.inbox:
            if kind == "grant_window":
                (self.gate or self.election).hear(*message, now)
            elif self.gate and self.gate.serves_all:
                self.gate.grant(*message, now)
        self.inbox.clear()
        if now >= self.next_slot_at:
            self.slot = SLOTS.of(now - SLOTS.guard)
            self.next_slot_at = SLOTS.start(self.slot + 1) + SLOTS.guard
            (self.open if self.gate else self.tick)(now)

    def open(self, now):
        self.gate.advance(now)
        self.drive(now, lambda slot: self.gate.holders(slot, now), self.sensors)
        if not self.control.owns and (not self.gate.serves_all or self.holds("driven")):
            self.control.take(now)

    def tick(self, now):
        if not self.holds("grants") or self.election.yields(now):
            self.grants.clear()
            return
        self.drive(now, lambda slot: self.grants.get(slot, ()), MODEL.scheduled)
        if self.drives and not self.control.owns and self.holds("driven"):
            self.control.take(now)
        last = self.slot + SLOTS.lead
        self.grants[last] = (name := self.world.rng.choice(MODEL.scheduled),)
        holders = [self.grants.get(slot, ()) for slot in range(self.slot + 1, last + 1)]
        self.world.send(
            self, "grant_window", GrantWindow(self.election.source, self.slot + 1, holders)
        )
        self.world.send(self, "grant", last, name)

    def drive(self, now, holders, served):
        orders = self.control.orders(now, holders)
        for name in orders.fire.intersection(served):
            self.world.later(self.world.delay(), self.world.fire, name, orders.deadline)


class World:
    def __init__(self, seed, roles, network_faults=True):
        self.rng, self.roles, self.faults = random.Random(seed), roles, network_faults
        self.now, self.locks, self.queue, self.order = 0, {}, [], itertools.count()
        self.fired, self.events = defaultdict(set), Counter()
        self.processes = [Process(self, *role) for role in roles]

    def delay(self):
        return self.rng.randrange(4 * TICK if self.rng.random() < 0.1 else TICK // 4)

    def later(self, delay, action, *arguments):
        heapq.heappush(self.queue, (self.now + delay, next(self.order), action, arguments))

    def send(self, sender, *message):
        for other in filter(None, self.processes):
            if not self.faults:
                other.inbox.append(message)
            elif self.now > max(other.discovered, sender.discovered) and self.rng.random() > 0.2:
                self.later(self.delay(), other.inbox.append, message)

    def fire(self, name, deadline):
        """A driver, whose clock is a little off too."""
        if self.now + self.rng.randint(-SLOTS.guard // 2, SLOTS.guard // 2) <= deadline:
            self.fired[SLOTS.of(self.now)].add(name)

    def inject_fault(self):
        index = self.rng.randrange(len(self.roles))
        process = self.processes[index]
        if process is None:
            self.processes[index], kind = Process(self, *self.roles[index]), "start"
        elif self.rng.random() < 0.5:
            process.stalled_until, kind = self.now + self.rng.randrange(20 * TICK), "stall"
        else:
            self.processes[index], kind = None, "kill"
            self.locks = {key: owner for key, owner in self.locks.items() if owner is not process}
            self.later(self.rng.randrange(10 * TICK), self.restart, index)
        self.events[kind] += 1

    def restart(self, index):
        self.processes[index] = self.processes[index] or Process(self, *self.roles[index])

    def run(self, slots):
        """Return the slots in which more than one sensor has fired."""
        schedulers_first = sorted(range(len(self.roles)), key=lambda i: bool(self.roles[i][1]))
        for self.now in range(0, slots * TICK, STEP):
            while self.queue and self.queue[0][0] <= self.now:
                *_, action, arguments = heapq.heappop(self.queue)
                action(*arguments)
            if self.rng.random() < 0.005:
                self.inject_fault()
            for index in schedulers_first:
                process = self.processes[index]
                if process and self.now >= process.stalled_until:
                    process.run(self.now + process.skew)
        return [slot for slot, names in self.fired.items() if len(names) > 1]


ALL = MODEL.scheduled
SETUPS = {
    "one host": [(0, None, True), (0, None, True), (0, ALL), (0, ALL)],
    "one gate, rivals on other hosts": [(0, ALL), (1, None), (2, None)],
    "a gate a sensor, rivals on one host": [(0, None), (0, None), (1, "a"), (2, "b"), (3, "c")],
}


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.parametrize("seed", range(8))
def test_no_slot_holds_two_sensors(setup, seed):
    world = World(seed, SETUPS[setup])
    assert world.run(1500) == []
    assert len(world.fired) > 200
    assert min(world.events[kind] for kind in ("kill", "stall")) > 20


@pytest.mark.parametrize("seed", range(4))
def test_rivals_on_two_hosts_are_safe_for_several_gates_that_hear_them_both(seed):
    world = World(seed, [(0, None), (4, None), (1, "a"), (2, "b"), (3, "c")], network_faults=False)
    assert world.run(1500) == []
    assert len(world.fired) > 200


def test_simulation_finds_the_collisions_of_a_scheduler_that_drives_beside_a_distant_gate():
    assert World(0, [(0, None, True), (1, ALL)]).run(1500)
