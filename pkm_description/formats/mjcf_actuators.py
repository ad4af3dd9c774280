"""Read MJCF's actuators as motors, with the effort that they can give at the joint."""

import math
from collections import defaultdict

import mujoco

from pkm_core.arrays import Array

from ..drawing import Drawing
from .mjcf_equalities import tendon_terms

_JOINT, _JOINT_IN_PARENT, _, _TENDON = range(4)  # mjtTrn


def read_actuators(
    model: mujoco.MjModel, joints: list[str], drawing: Drawing, is_ours: bool
) -> None:
    """Mark the motors. Actuators on one joint are modes of one motor, so the strongest counts."""
    axes = drawing.axes
    efforts: dict[str, float] = {}
    signs: dict[str, set[int]] = defaultdict(set)
    for index in range(len(model.actuator_trntype)):
        joint, ratio = _transmission(model, index, joints, drawing)
        # Since MuJoCo 4, an actuator may have several inputs and outputs.
        output, control = (
            getattr(model, addresses)[index] if hasattr(model, addresses) else index
            for addresses in ("actuator_outadr", "actuator_ctrladr")
        )
        gear = ratio * model.actuator_gear[output, 0]
        if joint not in axes or not gear:
            name = mujoco.mj_id2name(model, mujoco.mjtObj.mjOBJ_ACTUATOR, index)
            drawing.leave_out("actuators that drive no single hinge or slide", name or joint or "?")
            continue
        force = _bound(model.actuator_forcelimited[index], model.actuator_forcerange[index])
        ways = _signs(model.actuator_forcelimited[index], gear * model.actuator_forcerange[index])
        is_plain = not (model.actuator_gaintype[index] or model.actuator_biastype[index])
        if is_plain and (gain := model.actuator_gainprm[index, 0]):
            limited, ends = model.actuator_ctrllimited[control], model.actuator_ctrlrange[control]
            force = min(force, abs(gain) * _bound(limited, ends))
            ways &= _signs(limited, gear * gain * ends)
        efforts[joint] = max(efforts.get(joint, 0.0), abs(gear) * force)
        signs[joint] |= ways
    for joint, effort in efforts.items():
        index = joints.index(joint)
        at_joint = _bound(model.jnt_actfrclimited[index], model.jnt_actfrcrange[index])
        axes[joint].effort = min(effort, at_joint)
        signs[joint] &= _signs(model.jnt_actfrclimited[index], model.jnt_actfrcrange[index])
        drawing.motors.append(joint)
    rated = all(math.isfinite(axes[joint].effort) for joint in efforts)
    # The record of our own export has the exact bounds.
    for joint in (joint for joint in efforts if len(signs[joint]) == 1 and not is_ours):
        if rated:
            axes[joint].bounds = {"min_effort" if 1 in signs[joint] else "max_effort": 0.0}
        else:
            drawing.leave_out("one-sided efforts, since not every motor has a limit", joint)


def _signs(limited: bool, ends: Array) -> set[int]:
    """Tell which ways a range lets a motor act."""
    return {sign for sign in (-1, 1) if not limited or (sign * ends > 0).any()}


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
