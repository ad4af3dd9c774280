"""The controller's `speed` parameter, which takes 1, 0.5 and "50%" alike."""

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from pkm_core.errors import InputError
from pkm_core.quantities import parse_quantity


def read_speed(value: object) -> float:
    """Return a share of full speed, or raise InputError."""
    share = parse_quantity(str(value), "speed", "")
    if not 0.001 <= share <= 1:
        raise InputError(f"speed must be from 0.001 to 1, got {share:g}")
    return share


class SpeedParameter:
    """Whatever is set is stored as a double, so that clients read one type."""

    def __init__(self, node: Node, default: float) -> None:
        self._node = node
        about = ParameterDescriptor(
            description="The share of full speed that moves may use",
            additional_constraints="From 0.001 to 1",
            dynamic_typing=True,
        )
        initial = read_speed(node.declare_parameter("speed", default, about).value)
        node.set_parameters([Parameter("speed", value=initial)])
        node.add_pre_set_parameters_callback(lambda changes: [*map(_as_double, changes)])
        node.add_on_set_parameters_callback(_validate)

    @property
    def value(self) -> float:
        return float(self._node.get_parameter("speed").value)


def _as_double(change: Parameter) -> Parameter:
    if change.name == "speed" and _validate([change]).successful:
        return Parameter("speed", value=read_speed(change.value))
    return change


def _validate(changes: list[Parameter]) -> SetParametersResult:
    try:
        for change in changes:
            if change.name == "speed":
                read_speed(change.value)
    except InputError as cause:
        return SetParametersResult(successful=False, reason=str(cause))
    return SetParametersResult(successful=True)
