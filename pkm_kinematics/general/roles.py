"""Work out what a file leaves open (tool, axes, redundant motors), and what it lacks."""

import dataclasses
import re
from dataclasses import dataclass, field

import numpy as np

from pkm_core.arrays import Array
from pkm_description.model import AXES, Description

from .assembly import Assembly
from .mechanism import Mechanism

# Motion below this, against the mechanism's own, is rounding in the file.
_MOTION = 1e-3
_TOOL_NAMES = (
    r"tool_?0?|tcp|tool_?(link|frame)",
    r"(end_?)?eff(ector)?(_?(link|frame))?|ee(_?(link|frame))?",
    r"(moving_?|mobile_?|top_?)?(platform|plate)(_?link)?",
)


@dataclass
class Roles:
    """A description with every role filled in, and what counting its motions showed."""

    description: Description
    mobility: int
    idle: int = 0
    problems: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)


def assign_roles(mechanism: Mechanism, assembly: Assembly) -> Roles:
    """Count motions at the assembly and its neighbours, where ranks are the general ones."""
    description = mechanism.description
    roles = Roles(description, mechanism.freedoms(assembly.positions).shape[1])
    tool = description.tool or _guess_tool(description)
    if not description.tool:
        roles.guesses.append(f"no tool is named, so {tool} is taken; set `tool` to change that")
    if not roles.mobility:
        roles.problems.append("the loops leave no freedom: this is a rigid structure")
        return roles

    mechanism = Mechanism(dataclasses.replace(description, tool=tool))
    samples = [_rates(mechanism, p) for p in [assembly.positions, *assembly.neighbours[:4]]]

    def rank(names: list[str] | tuple[str, ...]) -> int:
        if not names:
            return 0
        matrices = (np.array([rates[name] for name in names]) for rates in samples)
        return max(int(np.linalg.matrix_rank(matrix, _MOTION)) for matrix in matrices)

    def completing(names: list[str], candidates: list[str]) -> list[str]:
        added: list[str] = []
        for name in candidates:
            if rank([*names, *added, name]) > rank([*names, *added]):
                added.append(name)
        return added

    motors, tool_axes = list(description.motors), [f"/{axis}" for axis in AXES]
    roles.idle = roles.mobility - rank(motors + tool_axes)
    if description.axes:
        axes = [f"/{axis}" for axis in description.axes]
    else:
        # Within translations, and within rotations, the axes that move most come first.
        moving = sorted(tool_axes, key=lambda a: (tool_axes.index(a) > 2, -_speed(samples, a)))
        axes = sorted(completing([], moving), key=tool_axes.index)
        roles.guesses.append(f"the pose is taken as {_names(axes)}; set `axes` to change that")

    if not rank(tool_axes):
        roles.problems.append(f"the tool, {tool}, cannot move; name another with `tool`")
    elif rank(axes) < len(axes):
        roles.problems.append(
            f"{tool} cannot move freely along {_names(axes)}; "
            f"it can along {_names(completing([], tool_axes))}"
        )
    # Joints nearest the base are the likeliest motors.
    joints = sorted(mechanism.index, key=lambda j: _depth(description, j))
    if rank(motors + axes) > rank(motors):
        useful = [j for j in joints if rank([*motors, *axes, j]) == rank(motors + axes)]
        missing = rank(motors + axes) - rank(motors)
        hint = completing(motors, useful)
        roles.problems.append(
            f"too few motors: with {', '.join(motors) or 'none'} locked, the tool keeps {missing} "
            f"freedom(s); list all of them under `motors`"
            + (f", perhaps with {', '.join(hint)}" if hint else "")
        )

    sliders_first = sorted(motors, key=lambda m: description.joints[m].kind == "prismatic")[::-1]
    redundant = list(description.redundant) or completing(axes, sliders_first)
    if not description.redundant:
        redundant.sort(key=motors.index)
    elif not rank(axes + redundant) == len(axes + redundant) == rank(axes + motors):
        needed = ", ".join(completing(axes, sliders_first)) or "none"
        roles.problems.append(f"`redundant` must list what the pose leaves free, such as: {needed}")
    ordered = [motor for motor in motors if motor not in redundant] + redundant
    roles.description = dataclasses.replace(
        description,
        tool=tool,
        axes=tuple(axis[1:] for axis in axes),
        motors=tuple(ordered),
        redundant=tuple(redundant),
    )
    return roles


def _rates(mechanism: Mechanism, positions: Array) -> dict[str, Array]:
    """Give each joint's rate, and each tool axis's as "/x" and so on, for each free motion."""
    basis = mechanism.freedoms(positions)
    moving = mechanism.linearize(positions).pose_jacobian * mechanism.units @ basis
    moving[:3] /= mechanism.size
    names = [*mechanism.index, *(f"/{axis}" for axis in AXES)]
    return dict(zip(names, [*basis, *moving], strict=True))


def _speed(samples: list[dict[str, Array]], axis: str) -> float:
    return round(float(np.linalg.norm(samples[0][axis])), 6)


def _names(axes: list[str]) -> str:
    return " ".join(axis[1:] for axis in axes)


def _depth(description: Description, joint: str) -> int:
    return sum(j.kind != "fixed" for j in description.chain(description.joints[joint].child))


def _guess_tool(description: Description) -> str:
    for pattern in _TOOL_NAMES:
        for name in reversed(description.links):
            if name != description.root and re.fullmatch(pattern, name, re.IGNORECASE):
                return name

    # Otherwise the rigid body where most loops meet, and of those the farthest from the base.
    def body(link: str) -> str:
        moving = [joint for joint in description.chain(link) if joint.kind != "fixed"]
        return moving[-1].child if moving else ""

    ends = [body(link) for loop in description.loops for link in (loop.parent, loop.child)]
    bodies = [joint.child for joint in description.movable]
    return max(bodies, key=lambda link: (ends.count(link), len(description.chain(link))))
