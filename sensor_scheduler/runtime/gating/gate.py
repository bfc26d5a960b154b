"""The gate's decision: one reading per granted slot, judged by its stamp, and nothing else."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from sensor_scheduler.errors import SchedulerError, suggest
from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.counts import Counts
from sensor_scheduler.runtime.grants import EVERYONE, GrantWindow, Names, clock_round_robin
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.runtime.token_bucket import TokenBucket

FALLBACKS = ("auto", "round_robin", "open", "closed")
NOT_GRANTED, SLOT_USED, GUARD_TIME = "not granted", "slot already used", "in the guard time"
_PATIENCE, _FIRST_PATIENCE = 0.5, 5.0  # Seconds without grants; longer while the nodes start.
_RIVAL_MEMORY = 3.0  # Seconds.
_LONG_AGO = -(2**62)


def split_names(text: str) -> list[str]:
    """The sensors in `a,b`, `a b` or `[a, b]`."""
    return re.findall(r"""[^\s,\[\]'"]+""", text)


class Gate:
    """Serves the named `sensors`, or all. `fallback` says what happens once grants stop."""

    def __init__(self, model: Model, sensors: Sequence[str] = (), fallback: str = "auto") -> None:
        for name in sensors:
            if name not in model.sensors:
                raise SchedulerError(
                    f"the model has no sensor {name}; {suggest(name, model.sensors)}"
                )
        if fallback not in FALLBACKS:
            raise SchedulerError(f"fallback cannot be {fallback}; {suggest(fallback, FALLBACKS)}")
        self.counts = {name: Counts() for name in sensors or model.sensors}
        self.serves_all = set(model.scheduled) <= set(self.counts)
        if fallback == "auto":
            # A gate that lost the scheduler cannot know whether the other gates did too.
            fallback = "round_robin" if self.serves_all else "closed"
        self.fallback, self.stray_grants = fallback, 0
        self._model, self._slots = model, Slots(model)
        self._scheduled = set(model.scheduled)
        self._window = self._slots.window + self._slots.tick
        self._patience = self._slots.spanning(_PATIENCE, 2)
        self.reset()

    def reset(self) -> None:
        """Forget all grants, because the clock jumped."""
        self._holders: dict[int, list[str]] = {}  # in the order of their grants
        self._last_held: dict[str, int] = {}
        self._turns: dict[str, int] = {}  # The fallback's last slot for each, under a power goal.
        self._final: set[int] = set()
        self._served: dict[int, set[str]] = {}
        self._improvised: set[int] = set()
        self._wait_until: int | None = None
        self._granted = False
        self.leader: str | None = None  # The scheduler that it follows,
        self._led_until = self._rival_until = _LONG_AGO  # and the last slot that it has granted.
        self._awake: Names = ()
        self._bucket = TokenBucket(self._model)  # Its own books outlast a scheduler's restart.
        self._unruled: set[int] = set()  # The slots of the policy `all`.
        self._words: dict[int, dict[str, Names]] = {}  # What each scheduler has said of a slot.

    def hear(self, grant_window: GrantWindow, now: int) -> None:
        """Follow one scheduler for as long as its grants last. Repeats change nothing."""
        present, source = self._slots.of(now), grant_window.source
        for slot, said in enumerate(grant_window.holders, grant_window.first):
            names = self._model.scheduled if said == EVERYONE else said
            if not self._is_sound(slot, names, now):
                continue
            if source != self.leader and present >= self._led_until and slot > present:
                self.leader = source
            if not self.serves_all:
                self._words.setdefault(slot, {})[source] = names
            if source != self.leader:
                continue
            self._await(slot)
            if slot >= self._led_until:
                self._led_until, self._awake = slot, grant_window.awake
            if slot not in self._final and (slot > present or not self._holders.get(slot)):
                if (
                    grant_window.goal is not None
                    and grant_window.goal[1:] != self._model.planner.goal[1:]
                ):
                    self._aim_at(grant_window.goal)
                self._holders[slot] = list(names if said == EVERYONE else self._bought(slot, names))
                self._final.add(slot)
                self._unruled.update([slot] * (said == EVERYONE))
        if source == self.leader:
            self._add_free_readings(grant_window, present)
        elif present < self._led_until:
            self._rival_until = present + self._slots.spanning(_RIVAL_MEMORY, 2)

    def grant(self, slot: int, name: str, now: int) -> None:
        """A grant that does not say whose it is, and so counts only while no scheduler is followed.

        An empty name is an idle slot.
        """
        if self._is_sound(slot, [name] * bool(name), now) and not self.is_led(now):
            self._await(slot)
            if slot not in self._final:
                holders = self._holders.setdefault(slot, [])
                holders += self._bought(slot, [name] if name and name not in holders else [])

    def is_led(self, now: int) -> bool:
        return self._slots.of(now) <= self._led_until + self._patience

    def hears_rivals(self, now: int) -> bool:
        """Whether another scheduler has lately spoken while the one that it follows was alive."""
        return self._slots.of(now) <= self._rival_until

    def awake(self, now: int) -> list[str]:
        """The sensors that the scheduler wants powered between their slots."""
        return [name for name in self._awake if name in self.counts and self.is_led(now)]

    def orphaned(self, now: int) -> bool:
        """Whether grants have stopped, so that the fallback rules."""
        slot = self._slots.of(now)
        if self._wait_until is None:
            self._wait_until = slot + self._slots.lead + self._slots.spanning(_FIRST_PATIENCE, 3)
        return slot > self._wait_until

    def advance(self, now: int) -> None:
        """Call once per slot: fixes its holders, and forgets slots that are too old to matter."""
        slot = present = self._slots.of(now)
        if self._bucket.limited and self.fallback != "closed" and self.orphaned(now):
            self._improvise_within_the_power(slot)
        self._settle(slot, now)
        holders = list(self.holders(slot, now))
        if holders != self._holders.get(slot, []):
            self._holders[slot] = holders
            self._final.add(slot)
        self._last_held.update(dict.fromkeys(holders, slot))
        oldest = self._slots.of(now - self._window)
        for slot in [slot for slot in self._holders if slot < oldest]:
            del self._holders[slot]
            self._served.pop(slot, None)
            self._improvised.discard(slot)
            self._final.discard(slot)
            self._unruled.discard(slot)
        self._words = {later: words for later, words in self._words.items() if later > present}

    def admit(self, name: str, stamp: int, now: int) -> str | None:
        """None if the reading is to be forwarded, and otherwise the reason why not."""
        reason = self._slots.untimely(stamp, now, self._window)
        if reason is None and not self._model.sensors[name].always_on:
            reason = self._judge(name, stamp, now)
        return self.counts[name].note(reason)

    def holders(self, slot: int, now: int) -> Collection[str]:
        if slot in self._holders:
            return self._lawful(slot, self._holders[slot])
        if slot < self._slots.of(now) or self.fallback == "closed" or not self.orphaned(now):
            return ()
        if self._bucket.limited:
            return ()  # What it can pay for is settled ahead, in `advance`.
        if self.fallback == "open":
            return self._model.scheduled
        return self._lawful(slot, clock_round_robin(self._model, slot))

    def _lawful(self, slot: int, names: Sequence[str]) -> Sequence[str]:
        """The holders without any that break exclusion or a cooldown; earlier grants win.

        One scheduler never asks for that, but one that restarted or has a rival can. Other gates
        may follow the rival, so a gate that has heard both grants only what they agree on.
        """
        model = self._model
        for word in self._words.get(slot, {}).values():
            names = [name for name in names if name in word]
        if slot in self._unruled or (self.fallback == "open" and slot in self._improvised):
            return names
        kept: list[str] = []
        for name in names:
            cooling = 0 < slot - self._last_held.get(name, slot) <= model.sensors[name].cooldown
            if not cooling and model.has_room(kept, name):
                kept.append(name)
        return kept

    def _add_free_readings(self, grant_window: GrantWindow, present: int) -> None:
        """A later grant can keep a sensor powered through a pause, which it is then given too."""
        for slot, said in enumerate(grant_window.holders, grant_window.first):
            holders = self._holders.get(slot)
            if slot <= present or holders is None or len(said) <= len(holders):
                continue
            for name in self._scheduled.intersection(said):
                sensor = self._model.sensors[name]
                paid = not self._bucket.limited or self._bucket.is_powered(name, slot)
                free = sensor.warmup and sensor.reads_for_free and paid
                if free and self._model.has_room(holders, name):
                    holders.append(name)

    def _aim_at(self, goal: Goal) -> None:
        self._model = replace(self._model, planner=replace(self._model.planner, goal=goal)).priced()
        self._bucket.aim_at(goal, self._model)

    def _bought(self, slot: int, names: Sequence[str]) -> Sequence[str]:
        """Those that the power goal allows. Slots are paid for in order, so a late one gets none."""
        if not self._bucket.limited:
            return names
        paid = [name for name in names if name in self._holders.get(slot, ())]
        unpaid = (name for name in names if name not in paid)
        return [*paid, *self._bucket.buy(unpaid)] if self._bucket.turn_to(slot) else paid

    def _improvise_within_the_power(self, present: int) -> None:
        """A sensor's turn lasts until it can be paid for, so that cheap ones cannot starve it."""
        slot, sensors = present + self._slots.warmup, self._model.sensors
        if slot in self._holders:
            return
        turns = sorted(
            (name for name in self._model.scheduled if self._bucket.could_ever_afford(name)),
            key=lambda name: self._turns.get(name, _LONG_AGO),
        )
        if self.fallback != "open":
            rested = [
                n for n in turns if slot - self._turns.get(n, _LONG_AGO) > sensors[n].cooldown
            ]
            turns = [name for name in rested if sensors[name].is_available(slot)][:1]
        self._holders[slot] = list(self._bought(slot, turns))
        self._turns.update(dict.fromkeys(self._holders[slot], slot))
        self._improvised.add(slot)
        self._final.add(slot)

    def _is_sound(self, slot: int, names: Sequence[str], now: int) -> bool:
        slots = self._slots
        ahead = slots.of(now + slots.tolerance) + slots.lead + 1
        sound = self._scheduled.issuperset(names) and slots.of(now - self._window) <= slot <= ahead
        self.stray_grants += not sound
        return sound

    def _await(self, slot: int) -> None:
        """Put off the fallback until some time after a slot that was granted."""
        previous = self._wait_until if self._granted and self._wait_until is not None else slot
        self._wait_until, self._granted = max(previous, slot + self._patience), True

    def _judge(self, name: str, stamp: int, now: int) -> str | None:
        slot = self._slots.of(stamp)
        self._settle(slot, now)
        if name not in self.holders(slot, now):
            return NOT_GRANTED
        if self.fallback == "open" and slot in self._improvised and not self._bucket.limited:
            return None
        if self._slots.in_guard(stamp):
            return GUARD_TIME
        served = self._served.setdefault(slot, set())
        if name in served:
            return SLOT_USED
        served.add(name)
        return None

    def _settle(self, slot: int, now: int) -> None:
        """Make the fallback's choice final, so that a late grant cannot add a second sensor."""
        if slot not in self._holders and (holders := self.holders(slot, now)):
            self._holders[slot] = list(holders)
            self._improvised.add(slot)
            self._final.add(slot)
