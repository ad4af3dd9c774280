"""Read MJCF's actuators as motors, with the effort that they can give at the joint."""

import math

import mujoco

from pkm_core.arrays import Array

from ..drawing import Drawing
from .mjcf_equalities import tendon_terms

_JOINT, _JOINT_IN_PARENT, _, _TENDON = range(4)  # mjtTrn


def read_actuators(model: mujoco.MjModel, joints: list[str], drawing: Drawing) -> None:
    """Mark the motors. Actuators on one joint are modes of one motor, so the strongest counts."""
    axes = drawing.axes
    efforts: dict[str, float] = {}
    for index in range(len(model.actuator_trntype)):
        joint, ratio = _transmission(model, index, joints, drawing)
        # Since MuJoCo 4, an actuator may have several inputs and outputs.
        output, control = (
            getattr(model, addresses)[index] if hasattr(model, addresses) else index
            for addresses in ("actuator_outadr", "actuator_ctrladr")
        )
        gear = abs(ratio * model.actuator_gear[output, 0])
        if joint not in axes or not gear:
            name = mujoco.mj_id2name(model, mujoco.mjtObj.mjOBJ_ACTUATOR, index)
            drawing.leave_out("actuators that drive no single hinge or slide", name or joint or "?")
            continue
        force = _bound(model.actuator_forcelimited[index], model.actuator_forcerange[index])
        is_plain = not (model.actuator_gaintype[index] or model.actuator_biastype[index])
        if is_plain and (gain := abs(model.actuator_gainprm[index, 0])):
            limited, ends = model.actuator_ctrllimited[control], model.actuator_ctrlrange[control]
            force = min(force, gain * _bound(limited, ends))
        efforts[joint] = max(efforts.get(joint, 0.0), gear * force)
    for joint, effort in efforts.items():
        index = joints.index(joint)
        at_joint = _bound(model.jnt_actfrclimited[index], model.jnt_actfrcrange[index])
        axes[joint].effort = min(effort, at_joint)
        drawing.motors.append(joint)


def _bound(limited: bool, ends: Array) -> float:
    """A motor's rating holds both ways, so take the weaker, unless it only pushes or pulls."""
    lower, upper = ends.tolist()
    if not limited:
        return math.inf
    return min(-lower, upper) if lower < 0 < upper else max(-lower, upper)


def _transmission(
    model: mujoco.MjModel, index: int, joints: list[str], drawing: Drawing
) -> tuple[str, float]:
    """Return the joint that an actuator drives, if it is one, and the ratio between them."""
    kind, target = model.actuator_trntype[index], model.actuator_trnid[index, 0]
    if kind in (_JOINT, _JOINT_IN_PARENT):
        return joints[target], 1.0
    terms = tendon_terms(model, target, joints) if kind == _TENDON else {}
    # A gripper's tendon shares one motor between joints that are geared together.
    first = next(iter(terms), "")
    rates = {first: 1.0}
    for weights in (c.weights for c in drawing.couplings if len(c.weights) == 2):
        if first in weights:
            rates |= {joint: -weights[first] / w for joint, w in weights.items() if joint != first}
    if not terms or not set(terms) <= set(rates):
        return "", 0.0
    return first, sum(weight * rates[joint] for joint, weight in terms.items())
