"""The service requests that turn a driver on or off, for each kind of switch."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.msg import Parameter, ParameterType, ParameterValue
from rcl_interfaces.srv import GetParameters, SetParameters
from std_srvs.srv import Empty, SetBool, Trigger

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.switch import Switch
from sensor_scheduler.model.syntax.entry import Entry, entry_of

Request = tuple[str, dict[str, Any]]  # a service's name, and the fields to send
# The requests that switch a driver once. It yields each request and is sent its response. It raises
# a SchedulerError if the driver does not comply, and otherwise returns the request that turns it off.
Dialogue = Generator[Request, Any, Request]

# The next transition from each state; None where there is nothing left to do.
_STEPS_UP = {
    State.PRIMARY_STATE_UNCONFIGURED: "configure",
    State.PRIMARY_STATE_INACTIVE: "activate",
    State.PRIMARY_STATE_ACTIVE: None,
}
_STEPS_DOWN = {
    State.PRIMARY_STATE_ACTIVE: "deactivate",
    State.PRIMARY_STATE_INACTIVE: None,
    State.PRIMARY_STATE_UNCONFIGURED: None,
    State.PRIMARY_STATE_FINALIZED: None,
}
# For each type of parameter: its field in a ParameterValue, and how the model's text is read.
_VALUES: dict[int, tuple[str, Any]] = {
    ParameterType.PARAMETER_BOOL: ("bool_value", Entry.flag),
    ParameterType.PARAMETER_INTEGER: (
        "integer_value",
        lambda entry: entry.integer(least=-(2**53), most=2**53),
    ),
    ParameterType.PARAMETER_DOUBLE: ("double_value", Entry.number),
    ParameterType.PARAMETER_STRING: ("string_value", Entry.text),
}


def services(switch: Switch) -> dict[str, list[Any]]:
    """Return the names of the services that a switch needs, each with the types that it may have."""
    name = switch.name
    if switch.kind == "lifecycle":
        return {f"{name}/get_state": [GetState], f"{name}/change_state": [ChangeState]}
    if switch.kind == "parameter":
        return {
            f"{name}/get_parameters": [GetParameters],
            f"{name}/set_parameters": [SetParameters],
        }
    if switch.kind == "service":
        return {name: [SetBool]}
    types = [kind for kind in (Empty, Trigger) if switch.type in ("", kind.__name__)]
    return {switch.on: types, switch.off: types}


def dialogue(switch: Switch, on: bool) -> Dialogue:
    """Return the `Dialogue` that turns a switch on or off."""
    if switch.kind == "lifecycle":
        return _lifecycle(switch.name, on)
    if switch.kind == "parameter":
        return _parameter(switch, on)
    return _service(switch, on)


def is_command(request: Request) -> bool:
    """Return whether a request switches the driver, and does not merely read or configure it."""
    service, fields = request
    if "transition" in fields:
        return bool(fields["transition"].id != Transition.TRANSITION_CONFIGURE)
    return not service.endswith(("/get_state", "/get_parameters"))


def _service(switch: Switch, on: bool) -> Dialogue:
    """Call a SetBool service, or one of a pair of Empty or Trigger services."""

    def request(word: str) -> Request:
        return (word, {}) if switch.kind == "pair" else (switch.name, {"data": word == "true"})

    response = yield request(switch.on if on else switch.off)
    if not getattr(response, "success", True):
        raise _refusal(response.message)
    return request(switch.off)


def _lifecycle(node: str, on: bool) -> Dialogue:
    """Take a lifecycle node to its active state or out of it, one transition at a time."""

    def request(step: str) -> Request:
        transition = Transition(id=getattr(Transition, f"TRANSITION_{step.upper()}"))
        return f"{node}/change_state", {"transition": transition}

    steps = _STEPS_UP if on else _STEPS_DOWN
    for _ in steps:
        # Ask first: before Kilted, an invalid transition ends an rclpy node.
        state = (yield f"{node}/get_state", {}).current_state
        if state.id not in steps:
            break
        if (step := steps[state.id]) is None:
            return request("deactivate")
        if not (yield request(step)).success:
            raise SchedulerError(f"the node does not {step}")
    raise SchedulerError(f"the node is {state.label}")


def _parameter(switch: Switch, on: bool) -> Dialogue:
    """Read a node's parameter, and set it if it differs.

    The model's `on` and `off` are read as the type that the parameter has.
    """
    values = (yield f"{switch.name}/get_parameters", {"names": [switch.parameter]}).values
    if not values or values[0].type not in _VALUES:
        raise SchedulerError("the node has no such parameter that is a flag, a number or a text")
    field, read = _VALUES[values[0].type]

    def request(content: object) -> Request:
        value = ParameterValue(type=values[0].type, **{field: content})
        parameters = [Parameter(name=switch.parameter, value=value)]
        return f"{switch.name}/set_parameters", {"parameters": parameters}

    up, down = read(entry_of("switch.on", switch.on)), read(entry_of("switch.off", switch.off))
    wanted = up if on else down
    if getattr(values[0], field) != wanted:
        results = (yield request(wanted)).results
        if not (results and results[0].successful):
            raise _refusal(results[0].reason if results else "")
    return request(down)


def _refusal(reason: str) -> SchedulerError:
    return SchedulerError(
        f"the driver refuses ({reason[:200]})" if reason else "the driver refuses"
    )
