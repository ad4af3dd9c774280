"""The entries of the queue, as a client gives them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from pkm_core.arrays import as_number, as_vector
from pkm_core.errors import InputError, unknown
from pkm_kinematics import Robot

from ..curve_planner import MAX_DURATION
from ..requests import MoveRequest, check_request

_MAX_NAME = 200
_MOVE_FIELDS = tuple(field.name for field in fields(MoveRequest))
# The fields that each kind of step has a use for.
_KINDS = {
    "move": (*_MOVE_FIELDS, "zone", "switches"),
    "wait": ("duration", "switches"),
    "output": ("switches",),
    "payload": ("mass",),
}


@dataclass(frozen=True)
class Switch:
    """An output that switches during a step: at its end, or a `distance` or a `time` before that.

    With `from_start` those count from the start. The order goes out `lead` seconds earlier.
    """

    output: str
    value: float = 1.0
    distance: float = 0.0
    time: float = 0.0
    from_start: bool = False
    lead: float = 0.0


@dataclass(frozen=True)
class Step(MoveRequest):
    """A move, a wait, an output or a change of payload. Step.msg describes the fields."""

    kind: str = "move"
    label: str = ""
    zone: float = 0.0
    switches: Sequence[Switch] = ()
    mass: float = 0.0


def check_step(robot: Robot, step: Step) -> None:
    """Raise what is wrong with a step, as far as that shows without planning it."""
    if step.kind not in _KINDS:
        raise InputError(unknown("kind", step.kind, _KINDS))
    for field in fields(step):
        value = getattr(step, field.name)
        given = len(value) if hasattr(value, "__len__") else value != field.default
        if given and field.name not in ("kind", "label", *_KINDS[step.kind]):
            raise InputError(f"a step of kind {step.kind} takes no {field.name}")
    if len(step.label) > _MAX_NAME:
        raise InputError(f"a label has {_MAX_NAME} characters at most")
    as_number(step.zone, "zone")
    as_number(step.mass, "mass")
    if step.kind == "move":
        check_request(robot, step)
    if step.kind == "wait" and as_number(step.duration, "duration", positive=True) > MAX_DURATION:
        raise InputError(f"a wait may last {MAX_DURATION:g} s at most, got {step.duration:g}")
    if step.kind == "output" and not step.switches:
        raise InputError("a step of kind output needs a switch")
    for switch in step.switches:
        check_switch(switch)
        if (switch.distance and step.kind != "move") or (switch.time and step.kind == "output"):
            raise InputError(f"{switch.output} has no such place in a step of kind {step.kind}")


def check_switch(switch: Switch) -> None:
    """Raise what is wrong with a switch."""
    if not 0 < len(switch.output) <= _MAX_NAME:
        raise InputError(f"an output needs a name of 1 to {_MAX_NAME} characters")
    as_vector([switch.value], f"the value of {switch.output}", ["value"])
    distance, time, lead = (
        as_number(getattr(switch, name), f"the {name} of {switch.output}")
        for name in ("distance", "time", "lead")
    )
    if distance and time:
        raise InputError(f"give {switch.output} a distance or a time, not both")
    if lead > 10:
        raise InputError(f"the lead of {switch.output} must be 10 s at most, got {lead:g}")
