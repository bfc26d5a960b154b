"""Which driver to switch when: one call at a time for each, always towards the last wish."""

from __future__ import annotations

from dataclasses import dataclass, field

from sensor_scheduler.model.spec import Model, Switch

PATIENCE, _MOST_PATIENCE = 5.0, 300.0  # Seconds before an unanswered call is taken for lost.
_FIRST_RETRY, _LAST_RETRY = 0.25, 4.0
RECHECK = 2.0  # Seconds between looks at a state that can be read, as others may change it.
# A driver gets so many seconds to fall silent. So many messages after that show that it runs on,
# until it has been silent for so many seconds in which it was off.
_SPIN_DOWN, _STRAY_MESSAGES, _QUIET = 1.0, 3, 5.0
_WORD = {True: "on", False: "off"}


@dataclass
class _Line:
    """One switch. It is on while any of the sensors that share it is wanted."""

    wishes: dict[str, bool] = field(default_factory=dict)
    pinned: bool = False  # whether a sensor that is always on has it, whoever serves that one
    absent: str = "has not been found yet"
    state: bool | None = None  # as last confirmed
    was_on: bool = False  # confirmed on, and not off or gone since
    call: bool | None = None  # what the call under way asks for
    called: float = 0.0
    commanded: bool = False  # whether that call has got beyond reading the driver's state
    answered: float = 0.0
    patience: float = PATIENCE
    pause: float = 0.0  # after a failure, before the same is asked again
    failed: bool | None = None  # what the last call asked for in vain
    faults: dict[bool, str] = field(default_factory=dict)  # of the last call in each direction
    blocked: float | None = None  # since when it waits for a rival
    switched: float = 0.0  # when `state` last changed
    stray: int = 0  # messages that came while it was off
    quiet: float = 0.0  # the seconds for which it has been off and silent since the last of those

    def is_off(self, now: float) -> bool:
        """Whether the driver has confirmed that, and has had time to fall silent."""
        return self.state is False and not self.wanted and now - self.switched > _SPIN_DOWN

    @property
    def wanted(self) -> bool:
        return self.pinned or any(self.wishes.values())


class Switchboard:
    """Times are seconds on a steady clock. Make each call that `due` names, and report its end."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._switches = {
            name: s.switch
            for name, s in model.sensors.items()
            if s.switch and not s.switch.unsubscribes
        }
        pinned = {self._switches.get(name) for name in model.always_on}
        self._lines = {switch: _Line(pinned=switch in pinned) for switch in self._switches.values()}
        self._looked = 0.0

    def want(self, name: str, on: bool) -> bool:
        """Returns whether that is news."""
        if name not in self._switches:
            return False
        wishes = self._lines[self._switches[name]].wishes
        news, wishes[name] = wishes.get(name) != on, on
        return news

    def release(self, name: str) -> bool:
        """Forget the driver's state, which its next owner may change.

        Returns whether it is owed a last call, being wanted off but on or about to be.
        """
        switch = self._switches.get(name)
        if switch is None or name not in (line := self._lines[switch]).wishes:
            return False
        wanted = line.wishes.pop(name) or line.pinned
        if line.wishes:
            return False
        self.found(switch, line.absent)
        return not wanted and (
            line.was_on or (bool(line.call) and (line.commanded or not switch.readable))
        )

    def holds(self, switch: Switch) -> bool:
        return bool(self._lines[switch].wishes)

    def found(self, switch: Switch, absent: str = "") -> None:
        """The driver has started, or is `absent` for that reason. What was known of it is void."""
        line = self._lines[switch]
        self._lines[switch] = _Line(line.wishes, line.pinned, absent)

    def heard(self, name: str, now: float) -> None:
        """A message of this sensor has arrived, which counts for more than the driver's answer."""
        if (line := self._line_of(name)) and line.is_off(now):
            line.stray, line.quiet = line.stray + 1, 0.0

    def runs_on(self, name: str) -> bool:
        """Whether the driver keeps publishing while it is switched off."""
        return bool((line := self._line_of(name)) and line.stray >= _STRAY_MESSAGES)

    def is_broken(self, name: str) -> bool:
        """Whether the switch is absent or fails, and is not merely slow."""
        return bool((line := self._line_of(name)) and (line.absent or line.failed is not None))

    @property
    def busy(self) -> bool:
        """Whether any call is under way."""
        return any(line.call is not None for line in self._lines.values())

    def due(self, now: float) -> list[tuple[Switch, bool]]:
        """The calls to make now. Each replaces any earlier one to its switch."""
        calls = []
        passed, self._looked = now - self._looked, now
        for switch, line in self._lines.items():
            line.quiet += passed * line.is_off(now - passed)
            line.stray *= line.quiet < _QUIET
            if line.call is not None and now - line.called > line.patience:
                patience = line.patience
                self.answer(switch, now, f"no answer in {patience:.0f} s")
                line.patience = min(2 * patience, _MOST_PATIENCE)
            if not line.wishes or line.absent or line.call is not None:
                continue
            on, rested = line.wanted, now - line.answered
            if on and not line.state and self._rival(line):
                line.blocked = now if line.blocked is None else line.blocked
                continue
            line.blocked = None
            if line.state == on:
                ask = switch.readable and rested >= RECHECK
            else:
                ask = line.failed != on or rested >= line.pause
            if ask:
                line.call, line.called, line.commanded = on, now, False
                calls.append((switch, on))
        return calls

    def commanded(self, switch: Switch) -> None:
        """The call under way has sent the request that switches the driver."""
        self._lines[switch].commanded = True

    def answer(self, switch: Switch, now: float, failure: str = "") -> None:
        line = self._lines[switch]
        on, took = line.call, now - line.called
        if on is None:
            return
        line.call, line.answered = None, now
        line.patience = min(max(PATIENCE, 2 * took), _MOST_PATIENCE)
        if failure:
            line.state, line.failed = None, on
            line.pause = min(max(2 * line.pause, _FIRST_RETRY), _LAST_RETRY)
            line.faults[on] = f"failed to turn {_WORD[on]}: {failure}"
            return
        if line.state != on:
            line.switched = now
            slow = self._slow(line, on, took)
            line.faults[on] = slow and f"took {took:.2f} s to turn {_WORD[on]}, {slow}"
        line.state, line.was_on, line.failed, line.pause = on, on, None, 0.0

    def problem(self, name: str, now: float) -> str:
        if not (line := self._line_of(name)):
            return ""
        cause = line.absent
        if not cause and self.runs_on(name):
            cause = "has no effect: the driver keeps publishing after it was switched off"
        if not cause and line.blocked is not None and now - line.blocked > self._model.tick:
            rival = self._rival(line)
            cause = rival and f"is held off, because {rival} is still on"
        cause = cause or line.faults.get(line.wanted) or line.faults.get(not line.wanted, "")
        if not cause and line.call is not None and self._slow(line, line.call, now - line.called):
            cause = f"has not answered for {now - line.called:.1f} s"
        return cause and f"{name}: its switch, {self._switches[name]}, {cause}"

    def _line_of(self, name: str) -> _Line | None:
        """None unless the sensor has a switch, and that is being driven for it."""
        line = self._lines[self._switches[name]] if name in self._switches else None
        return line if line and name in line.wishes else None

    def _slow(self, line: _Line, on: bool, took: float) -> str:
        warmup = min((self._model.sensors[name].warmup for name in line.wishes), default=0) * on
        allowed = max(warmup, 1) * self._model.tick
        limit = "its warmup" if warmup else "a slot"
        return f"longer than {limit} of {allowed:g} s" if took > allowed else ""

    def _rival(self, line: _Line) -> str:
        """An exclusive sensor that should be off by now, and is on or about to be."""
        for other in self._lines.values():
            if not other.wanted and (other.was_on or other.call):
                for rival in other.wishes:
                    if any(self._model.disturb(name, rival) for name in line.wishes):
                        return rival
        return ""
