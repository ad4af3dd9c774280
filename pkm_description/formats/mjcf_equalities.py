"""Read MJCF's equality constraints as loops and couplings."""

import math
from collections import defaultdict

import mujoco

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError

from ..drawing import Drawing
from ..frames import from_quaternion, transform, turn_z_to
from ..model import Coupling, Loop

_CONNECT, _WELD, _JOINT, _TENDON = range(4)  # mjtEq


def read_equalities(
    model: mujoco.MjModel, bodies: list[str], joints: list[str], drawing: Drawing, is_ours: bool
) -> None:
    """Add them to the drawing. `bodies` and `joints` are our names for MuJoCo's."""
    # Our own hinges lie between their two points. Other exporters' second is only a marker.
    share = 0.5 * is_ours
    for index, kind in enumerate(model.eq_type):
        name = model.equality(index).name
        if not model.eq_active0[index]:
            drawing.leave_out("inactive equalities", name or f"number {index + 1}")
        elif kind in (_CONNECT, _WELD):
            loop = _loop(model, index, bodies)
            ends = [bodies.index(link) for link in (loop.parent, loop.child)]
            if (model.body_mocapid[model.body_rootid[ends]] >= 0).any():
                drawing.leave_out("ties to mocap bodies, which only drag a robot", loop.name)
            else:
                _add_loop(drawing.loops, loop, share)
        elif coupling := _coupling(model, index, name or f"equality_{index + 1}", joints):
            drawing.couplings.append(coupling)
    for tendon in map(model.tendon, range(model.ntendon)):
        if model.tendon_limited[tendon.id] or model.tendon_stiffness[tendon.id]:
            drawing.leave_out("tendons' ranges and springs", tendon.name or str(tendon.id + 1))


def _loop(model: mujoco.MjModel, index: int, bodies: list[str]) -> Loop:
    ids, data = [model.eq_obj1id[index], model.eq_obj2id[index]], model.eq_data[index]
    # A weld with a torque scale of zero holds only a point.
    kind = "fixed" if model.eq_type[index] == _WELD and data[10] else "spherical"
    if model.eq_objtype[index] == mujoco.mjtObj.mjOBJ_SITE:
        frames = [from_quaternion(model.site_pos[site], model.site_quat[site]) for site in ids]
        ids = model.site_bodyid[ids]
    elif model.eq_type[index] == _CONNECT:
        frames = [transform(data[:3]), transform(data[3:6])]
    else:
        frames = [from_quaternion(data[3:6], data[6:10]), transform(data[:3])]
    parent, child = (bodies[body] for body in ids)
    name = model.equality(index).name or f"{parent}_to_{child}"
    return Loop(name, kind, parent, frames[0], child, frames[1])


def _add_loop(loops: list[Loop], loop: Loop, share: float) -> None:
    """MJCF has no hinge for loops, so files join the same two bodies at two points on its axis."""
    for index, other in enumerate(loops):
        points = {loop.parent: loop.parent_frame[:3, 3], loop.child: loop.child_frame[:3, 3]}
        if other.kind == loop.kind == "spherical" and {other.parent, other.child} == set(points):
            on_parent = other.parent_frame[:3, 3], points[other.parent]
            on_child = other.child_frame[:3, 3], points[other.child]
            spans = math.dist(*on_parent), math.dist(*on_child)
            if min(spans) > 1e-6 and math.isclose(*spans, rel_tol=1e-3):
                first, second = _hinge_frame(*on_parent, share), _hinge_frame(*on_child, share)
                loops[index] = Loop(
                    other.name, "revolute", other.parent, first, other.child, second
                )
                return
    loops.append(loop)


def _hinge_frame(start: Array, end: Array, share: float) -> Array:
    return transform(start + share * (end - start)) @ turn_z_to(
        (end - start) / math.dist(start, end)
    )


def _coupling(model: mujoco.MjModel, index: int, name: str, joints: list[str]) -> Coupling | None:
    """The first length's change from the drawn pose is a polynomial in the second's."""
    offset, ratio, *higher = model.eq_data[index, :5].tolist()
    first, second = model.eq_obj1id[index], model.eq_obj2id[index]
    if second >= 0 and any(higher):
        raise DescriptionError(f"{name} is not linear: only polycoef's first two may be non-zero")
    weights: dict[str, float] = defaultdict(float)
    for member, scale in ((first, 1.0), (second, -ratio))[: 1 + (second >= 0)]:
        is_joint = model.eq_type[index] == _JOINT
        terms = {joints[member]: 1.0} if is_joint else tendon_terms(model, member, joints)
        if not terms:
            raise DescriptionError(
                f"{name} holds the length of a spatial tendon; model it as a body with a ball "
                "joint at one end and a <connect> at the other"
            )
        for joint, weight in terms.items():
            weights[joint] += scale * weight
    weights = {joint: weight for joint, weight in weights.items() if weight}
    return Coupling(name, weights, offset) if weights else None


def tendon_terms(model: mujoco.MjModel, tendon: int, joints: list[str]) -> dict[str, float]:
    """Return each joint's coefficient in a fixed tendon. A spatial tendon has none."""
    path = range(model.tendon_adr[tendon], model.tendon_adr[tendon] + model.tendon_num[tendon])
    return {
        joints[model.wrap_objid[step]]: float(model.wrap_prm[step])
        for step in path
        if model.wrap_type[step] == mujoco.mjtWrap.mjWRAP_JOINT
    }
