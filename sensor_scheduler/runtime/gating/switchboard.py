"""Decides when to call the power switch of each driver."""

from __future__ import annotations

from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.switch import Switch
from sensor_scheduler.runtime.gating.switch_state import SwitchCall, SwitchState


class Switchboard:
    """Brings every driver's switch to the state that is wanted, without ever waiting for a driver.

    The caller makes each call that `due` returns, and reports its end to `answer`. A switch has one
    call under way at a time, and the next call asks for whatever is wanted by then. Times are
    seconds on a steady clock.

    A switch is held off while an exclusive sensor has yet to confirm that it is off. That does not
    guarantee exclusion, since a call has no deadline and other gates' switches are unknown here.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._switches = {
            name: sensor.switch
            for name, sensor in model.sensors.items()
            if sensor.switch and not sensor.switch.unsubscribes
        }
        of_always_on = {self._switches.get(name) for name in model.always_on}
        self._states = {
            switch: SwitchState(model, {}, switch in of_always_on, "has not been found yet")
            for switch in self._switches.values()
        }
        self._last_polled = 0.0

    @property
    def busy(self) -> bool:
        """Whether any call is under way."""
        return any(state.call for state in self._states.values())

    def want(self, name: str, on: bool) -> bool:
        """Set whether a sensor is to be on. Returns whether that changes the wish for its switch."""
        if name not in self._switches:
            return False
        wishes = self._states[self._switches[name]].wishes
        changed, wishes[name] = wishes.get(name) != on, on
        return changed

    def release(self, name: str) -> bool:
        """Stop driving a sensor, and forget its driver's state, which the next owner may change.

        Returns:
            Whether the driver needs a last call, because it should be off but is on or about to be.
        """
        state = self._state_of(name)
        if state is None:
            return False
        wanted = state.wishes.pop(name) or state.always_on
        if state.wishes:
            return False
        switch, call = self._switches[name], state.call
        self.found(switch, state.absent)
        turning_on = call is not None and call.on and (call.commanded or not switch.readable)
        return not wanted and (state.was_on or turning_on)

    def drives(self, switch: Switch) -> bool:
        """Return whether any sensor has asked for this switch to be on or off, and not released it."""
        return bool(self._states[switch].wishes)

    def found(self, switch: Switch, absent: str = "") -> None:
        """Forget a driver's state, because the driver has started, has gone or is being released.

        If it has gone, `absent` says why it cannot be called.
        """
        old = self._states[switch]
        self._states[switch] = SwitchState(self._model, old.wishes, old.always_on, absent)

    def due(self, now: float) -> list[tuple[Switch, bool]]:
        """Return the calls to make now, each as a switch and whether to turn it on.

        Each call replaces any earlier one to its switch, which has timed out.
        """
        calls = []
        passed, self._last_polled = now - self._last_polled, now
        for switch, state in self._states.items():
            state.pass_time(now, passed)
            if not state.wishes or state.absent or state.call:
                continue
            if state.wanted and not state.confirmed and self._blocker(state):
                if state.blocked_since is None:
                    state.blocked_since = now
                continue
            state.blocked_since = None
            if state.needs_call(now, readable=switch.readable):
                state.call = SwitchCall(state.wanted, now)
                calls.append((switch, state.wanted))
        return calls

    def commanded(self, switch: Switch) -> None:
        """Record that the call under way has sent the request that switches the driver."""
        if call := self._states[switch].call:
            call.commanded = True

    def answer(self, switch: Switch, now: float, failure: str = "") -> None:
        """End the call to a switch. An empty `failure` means that it succeeded."""
        self._states[switch].answer(now, failure)

    def heard(self, name: str, now: float) -> None:
        """Record a sensor's message, which shows that its driver runs, whatever it answered."""
        if state := self._state_of(name):
            state.note_message(now)

    def runs_on(self, name: str) -> bool:
        """Return whether a sensor's driver keeps publishing while it is switched off."""
        state = self._state_of(name)
        return state is not None and state.runs_on

    def is_broken(self, name: str) -> bool:
        """Return whether a sensor's switch is absent or fails, as opposed to being slow."""
        state = self._state_of(name)
        return state is not None and (bool(state.absent) or state.backoff.failed is not None)

    def warning(self, name: str, now: float) -> str:
        """Return the warning about a sensor's switch, or an empty text if all is well."""
        state = self._state_of(name)
        cause = self._cause(state, now) if state else ""
        return f"{name}: its switch, {self._switches[name]}, {cause}" if cause else ""

    def _cause(self, state: SwitchState, now: float) -> str:
        """Describe the most serious problem of a switch, if it has any."""
        if state.absent:
            return state.absent
        if state.runs_on:
            return "has no effect: the driver keeps publishing after it was switched off"
        waiting = state.blocked_since is not None and now - state.blocked_since > self._model.tick
        if waiting and (blocker := self._blocker(state)):
            return f"is held off, because {blocker} is still on"
        return state.call_problem(now)

    def _state_of(self, name: str) -> SwitchState | None:
        """Return the state of a sensor's switch, or None unless one is being driven for it."""
        state = self._states[self._switches[name]] if name in self._switches else None
        return state if state and name in state.wishes else None

    def _blocker(self, state: SwitchState) -> str:
        """Name a sensor that would disturb this switch's, and may be on although it should be off."""
        for other in self._states.values():
            if other.may_be_on and not other.wanted:
                for blocker in other.wishes:
                    if any(self._model.interfere(name, blocker) for name in state.wishes):
                        return blocker
        return ""
