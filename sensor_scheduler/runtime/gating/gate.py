"""The gate, which forwards one reading per sensor and granted slot, and drops all others.

The gate does not trust a scheduler to keep the constraints, because one may have restarted or have
a rival. It checks every grant with four parts of its own:

- `follower.py` decides whose grants count.
- `power_ledger.py` drops the grants that the power limit does not allow.
- `slot_table.py` records who holds each slot, and enforces exclusion and cooldowns.
- `fallback.py` chooses the holders once grants have stopped.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from sensor_scheduler.errors import SchedulerError, suggest
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.counts import Counts
from sensor_scheduler.runtime.gating.fallback import Fallback
from sensor_scheduler.runtime.gating.follower import SchedulerFollower
from sensor_scheduler.runtime.gating.power_ledger import PowerLedger
from sensor_scheduler.runtime.gating.slot_table import SlotRecord, SlotTable
from sensor_scheduler.runtime.grants import EVERYONE, GrantWindow, Names
from sensor_scheduler.runtime.slots import Slots

FALLBACKS = ("auto", "round_robin", "open", "closed")
NOT_GRANTED, SLOT_USED, GUARD_TIME = "not granted", "slot already used", "in the guard time"
_GRANT_TIMEOUT = 0.5  # Seconds after its last granted slot at which a scheduler counts as gone.


def split_names(text: str) -> list[str]:
    """Split a list of sensors that is written as `a,b`, `a b` or `[a, b]` into their names."""
    return re.findall(r"""[^\s,\[\]'"]+""", text)


class Gate:
    """Decides which readings are forwarded, from the grants that it has heard.

    Args:
        sensors: the sensors that this gate serves; all of them if empty.
        fallback: one of `FALLBACKS`, which says what happens once grants stop.

    Attributes:
        counts: for each served sensor, how many readings were forwarded and dropped.
        serves_all: whether this gate serves every scheduled sensor.
        fallback: the fallback in use, with `auto` resolved.
        stray_grants: how many grants named an unknown sensor, or a slot far from the present.
    """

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
        self._max_age = self._slots.window + self._slots.tick  # Of a reading or a grant.
        self._power = PowerLedger(model)
        self.reset()

    def reset(self) -> None:
        """Forget all grants and all spending, because the clock has jumped."""
        timeout = self._slots.spanning(_GRANT_TIMEOUT, 2)
        self._follower = SchedulerFollower(self._slots, timeout, shared=not self.serves_all)
        self._fallback = Fallback(self._model, self.fallback, timeout, self._power)
        self._table = SlotTable(self._model)
        self._power.reset()

    def admit(self, name: str, stamp: int, now: int) -> str | None:
        """Count a reading, and return None if it is to be forwarded, or else the reason why not.

        A reading belongs to the slot of its stamp, not to the slot in which it arrives. A sensor
        that is always on needs no grant.
        """
        reason = self._slots.untimely(stamp, now, self._max_age)
        if reason is None and not self._model.sensors[name].always_on:
            reason = self._use_slot(name, stamp, now)
        return self.counts[name].note(reason)

    def hear(self, grant_window: GrantWindow, now: int) -> None:
        """Take in a scheduler's outstanding grants, which count if the gate follows that scheduler.

        A scheduler repeats its grants against loss, and the repeats change nothing.
        """
        present = self._slots.of(now)
        for slot, granted in enumerate(grant_window.holders, grant_window.first):
            names = self._model.scheduled if granted == EVERYONE else granted
            if not self._is_plausible(slot, names, now):
                self.stray_grants += 1
            elif self._follower.accept(grant_window, slot, names, present):
                self._fallback.postpone(slot)
                if self._table.may_assign(slot, present):
                    self._power.follow_goal(grant_window.goal)
                    self._assign(slot, names, unconstrained=granted == EVERYONE)
        if grant_window.source == self._follower.leader:
            self._add_free_readings(grant_window, present)
        else:
            self._follower.note_other_scheduler(present)

    def grant(self, slot: int, name: str, now: int) -> None:
        """Take in one grant from the `grants` topic. An empty name stands for an idle slot.

        Such a grant does not say who sent it, so it counts only while no scheduler is followed.
        """
        names = [name] if name else []
        if not self._is_plausible(slot, names, now):
            self.stray_grants += 1
        elif not self.follows_scheduler(now):
            self._fallback.postpone(slot)
            record = self._table.records.setdefault(slot, SlotRecord())
            if not record.final:
                record.holders += self._power.buy(slot, [] if name in record.holders else names)

    def advance(self, now: int) -> None:
        """Fix the holders of the present slot, and forget old slots. Call it once per slot."""
        present = self._slots.of(now)
        if self._power.bucket.limited and self._fallback.is_active(present):
            ahead = present + self._slots.warmup  # Its holders need the time to warm up.
            if ahead not in self._table.records:
                self._assign_by_fallback(ahead, self._fallback.buy_turn(ahead))
        if record := self._record_in_use(present, now):
            self._table.begin(present, self._allowed(present, record))
        self._table.forget_before(self._slots.of(now - self._max_age))
        self._follower.forget_through(present)

    def holders(self, slot: int, now: int) -> Collection[str]:
        """Return the sensors that may read in a slot, by its grants or else by the fallback."""
        if record := self._table.records.get(slot):
            return self._allowed(slot, record)
        present = self._slots.of(now)
        # Under a power limit, `advance` has already recorded all that the fallback can pay for.
        if slot < present or not self._fallback.is_active(present) or self._power.bucket.limited:
            return ()
        names = self._fallback.by_clock(slot)
        if self._fallback.is_open:
            return names
        return self._table.within_constraints(slot, self._follower.agreed(slot, names))

    def awake(self, now: int) -> list[str]:
        """Return the served sensors that the scheduler wants powered between their slots."""
        wanted = self._follower.awake if self.follows_scheduler(now) else ()
        return [name for name in wanted if name in self.counts]

    def follows_scheduler(self, now: int) -> bool:
        """Return whether the gate follows a scheduler whose grants have not timed out."""
        return self._follower.has_leader(self._slots.of(now))

    def hears_rivals(self, now: int) -> bool:
        """Return whether a second scheduler has lately sent grants beside the one that is followed."""
        return self._follower.has_rival(self._slots.of(now))

    def grants_stopped(self, now: int) -> bool:
        """Return whether grants of every kind have stopped, so that the fallback applies."""
        return self._fallback.has_timed_out(self._slots.of(now))

    def _use_slot(self, name: str, stamp: int, now: int) -> str | None:
        """Spend the sensor's grant for the slot of a stamp, or return the reason why it cannot."""
        slot = self._slots.of(stamp)
        record = self._record_in_use(slot, now)
        if record is None or name not in self._allowed(slot, record):
            return NOT_GRANTED
        if record.by_fallback and self._fallback.is_open and not self._power.bucket.limited:
            return None
        if self._slots.in_guard(stamp):
            return GUARD_TIME
        if name in record.forwarded:
            return SLOT_USED
        record.forwarded.add(name)
        return None

    def _allowed(self, slot: int, record: SlotRecord) -> Sequence[str]:
        """Return the recorded holders that all schedulers agree on and the constraints allow."""
        names = self._follower.agreed(slot, record.holders)
        return names if record.unconstrained else self._table.within_constraints(slot, names)

    def _record_in_use(self, slot: int, now: int) -> SlotRecord | None:
        """Return the record of a slot that is in use, or None if nobody was chosen for it.

        The fallback's choice becomes final here, so that a late grant cannot add a second sensor.
        """
        record = self._table.records.get(slot)
        if record is None and (names := self.holders(slot, now)):
            return self._assign_by_fallback(slot, names)
        return record

    def _assign(self, slot: int, names: Names, *, unconstrained: bool) -> None:
        """Make a scheduler's grant final, without the sensors that cannot be paid for."""
        record = self._table.records.setdefault(slot, SlotRecord())
        record.holders = list(
            names if unconstrained else self._power.buy(slot, names, paid=record.holders)
        )
        record.final, record.unconstrained = True, unconstrained

    def _assign_by_fallback(self, slot: int, names: Collection[str]) -> SlotRecord:
        """Make the fallback's choice final for a slot that has no record, and return its record."""
        record = self._table.records[slot] = SlotRecord(
            list(names), final=True, by_fallback=True, unconstrained=self._fallback.is_open
        )
        return record

    def _add_free_readings(self, grant_window: GrantWindow, present: int) -> None:
        """Add sensors to coming slots that are already final, where their readings cost nothing.

        A later grant can keep a sensor powered through a pause. The scheduler then grants it the
        slots of that pause too, although it has sent them before.
        """
        for slot, granted in enumerate(grant_window.holders, grant_window.first):
            record = self._table.records.get(slot)
            if slot <= present or record is None or len(granted) <= len(record.holders):
                continue
            for name in (name for name in granted if name in self._scheduled):
                if self._power.is_free(name, slot) and self._model.has_room(record.holders, name):
                    record.holders.append(name)

    def _is_plausible(self, slot: int, names: Sequence[str], now: int) -> bool:
        """Return whether a grant names only scheduled sensors, and a slot near the present."""
        slots = self._slots
        earliest = slots.of(now - self._max_age)
        latest = slots.of(now + slots.tolerance) + slots.lead + 1
        return self._scheduled.issuperset(names) and earliest <= slot <= latest
