"""The state of one driver's power switch: what is wanted, what is confirmed, and the call under way."""

from __future__ import annotations

from dataclasses import dataclass

from sensor_scheduler.model.spec import Model

# Seconds. An unanswered call is given up after a timeout that doubles between these two.
_FIRST_TIMEOUT, _LONGEST_TIMEOUT = 5.0, 300.0
# Seconds. A refused call is repeated after a pause that doubles between these two.
_FIRST_RETRY, _LONGEST_RETRY = 0.25, 4.0
RECHECK = 2.0  # Seconds between looks at a state that can be read, as others may change it.
_TIME_TO_STOP = 1.0  # Seconds that a driver gets to fall silent after it was switched off.
_STRAY_MESSAGES = 3  # So many messages after that show that it is still running.
_QUIET = 5.0  # Seconds of silence, while it is off, after which those messages are forgotten.
_WORD = {True: "on", False: "off"}


@dataclass
class SwitchCall:
    """A request to a driver that has not been answered yet."""

    on: bool
    started: float
    commanded: bool = False  # whether it has got beyond reading the driver's state


class CallBackoff:
    """Exponential back-off for the calls to one driver.

    Attributes:
        timeout: the seconds after which an unanswered call is given up.
        failed: the state that the last call asked for, if it failed.
        ended: when the last call ended.
    """

    def __init__(self) -> None:
        self.timeout, self.ended, self._pause = _FIRST_TIMEOUT, 0.0, 0.0
        self.failed: bool | None = None

    def allows(self, on: bool, now: float) -> bool:
        """Return whether a state may be asked for now. Only one that has just failed must wait."""
        return self.failed != on or now - self.ended >= self._pause

    def note(self, call: SwitchCall, now: float, *, failed: bool) -> None:
        """Record that a call has ended, and adjust the timeout and the pause before a retry.

        The timeout becomes twice this call's duration, and a failure doubles the pause. Both are
        bounded.
        """
        self.ended = now
        self.timeout = min(max(_FIRST_TIMEOUT, 2 * (now - call.started)), _LONGEST_TIMEOUT)
        if failed:
            self.failed = call.on
            self._pause = min(max(2 * self._pause, _FIRST_RETRY), _LONGEST_RETRY)
        else:
            self.failed, self._pause = None, 0.0

    def note_timeout(self, timeout: float) -> None:
        """Double the timeout that a call has just exceeded."""
        self.timeout = min(2 * timeout, _LONGEST_TIMEOUT)


class SwitchState:
    """Tracks one switch, which is to be on while any of the sensors that share it is wanted.

    Attributes:
        wishes: for each sensor that this node drives by the switch, whether it is to be on.
        always_on: whether an always-on sensor has this switch, whichever gate serves that sensor.
        absent: why the driver cannot be called; empty if it can.
        confirmed: the state that the driver has last confirmed; None if that is unknown.
        was_on: whether the driver has confirmed that it is on, and not since that it is off.
        blocked_since: since when turning on has waited for an exclusive sensor to be off.
    """

    def __init__(self, model: Model, wishes: dict[str, bool], always_on: bool, absent: str) -> None:
        self._model, self.wishes, self.always_on, self.absent = model, wishes, always_on, absent
        self.confirmed: bool | None = None
        self.was_on = False
        self.call: SwitchCall | None = None
        self.backoff = CallBackoff()
        self.blocked_since: float | None = None
        self._faults: dict[bool, str] = {}  # Of the last call in each direction.
        self._switched = 0.0  # When `confirmed` last changed.
        self._stray_messages, self._quiet_seconds = 0, 0.0

    @property
    def wanted(self) -> bool:
        """Whether the switch is to be on."""
        return self.always_on or any(self.wishes.values())

    @property
    def may_be_on(self) -> bool:
        """Whether the driver is on, or has been asked to turn on."""
        return self.was_on or (self.call is not None and self.call.on)

    @property
    def runs_on(self) -> bool:
        """Whether the driver keeps publishing although it has confirmed that it is off."""
        return self._stray_messages >= _STRAY_MESSAGES

    def note_message(self, now: float) -> None:
        """Count a message from the driver if the driver should be silent by now."""
        if self._should_be_silent(now):
            self._stray_messages, self._quiet_seconds = self._stray_messages + 1, 0.0

    def pass_time(self, now: float, seconds: float) -> None:
        """Account for the seconds up to now: forget old stray messages, and give up an overdue call."""
        if self._should_be_silent(now - seconds):
            self._quiet_seconds += seconds
        if self._quiet_seconds >= _QUIET:
            self._stray_messages = 0
        timeout = self.backoff.timeout
        if self.call and now - self.call.started > timeout:
            self.answer(now, f"no answer in {timeout:.0f} s")
            self.backoff.note_timeout(timeout)

    def needs_call(self, now: float, *, readable: bool) -> bool:
        """Return whether to call the driver now, to switch it or to check a `readable` state again."""
        if self.confirmed == self.wanted:
            return readable and now - self.backoff.ended >= RECHECK
        return self.backoff.allows(self.wanted, now)

    def answer(self, now: float, failure: str) -> None:
        """End the call under way, if there is one. An empty `failure` means that it succeeded."""
        call, self.call = self.call, None
        if call is None:
            return
        on, took = call.on, now - call.started
        self.backoff.note(call, now, failed=bool(failure))
        if failure:
            self.confirmed, self._faults[on] = None, f"failed to turn {_WORD[on]}: {failure}"
            return
        if self.confirmed != on:
            self._switched = now
            slow = self._exceeded_limit(on, took)
            self._faults[on] = f"took {took:.2f} s to turn {_WORD[on]}, {slow}" if slow else ""
        self.confirmed = self.was_on = on

    def call_problem(self, now: float) -> str:
        """Describe a call that has failed, was slow or is overdue. The text is empty if none is."""
        if fault := self._faults.get(self.wanted) or self._faults.get(not self.wanted):
            return fault
        if self.call and self._exceeded_limit(self.call.on, now - self.call.started):
            return f"has not answered for {now - self.call.started:.1f} s"
        return ""

    def _should_be_silent(self, now: float) -> bool:
        """Return whether the driver has confirmed that it is off, and has had time to stop."""
        return self.confirmed is False and not self.wanted and now - self._switched > _TIME_TO_STOP

    def _exceeded_limit(self, on: bool, took: float) -> str:
        """Name the limit that a call has exceeded, if any: the warm-up to turn on, or else a slot."""
        warmups = [self._model.sensors[name].warmup for name in self.wishes]
        warmup = min(warmups, default=0) if on else 0
        allowed = max(warmup, 1) * self._model.tick
        limit = "its warmup" if warmup else "a slot"
        return f"longer than {limit} of {allowed:g} s" if took > allowed else ""
