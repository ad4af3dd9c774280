"""Work out what a file leaves open (tool, axes, redundant motors), and what it lacks."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_description.frames import wrap
from pkm_description.model import AXES, Description

from .assembly import Assembly
from .bodies import attachments, loop_joints, unrelated_motors
from .first_release import could_read, former_tool
from .mechanism import Mechanism
from .tool import Tool, far_end, marked_tool, with_tool

# Motion below this, against the mechanism's own, is rounding in the file.
_MOTION = 1e-3
# Axes are named "/x" and so on here, to tell them from joints.
_AXES = [f"/{axis}" for axis in AXES]
_LINEAR, _ANGULAR = _AXES[:3], _AXES[3:]


@dataclass
class Roles:
    """A description with every role filled in, and what counting its motions showed."""

    description: Description
    mobility: int
    idle: int = 0
    problems: list[str] = field(default_factory=list)
    tool: Tool | None = None
    """The tool, if it was guessed."""
    missing_motors: list[str] = field(default_factory=list)
    """The likeliest joints for the motors that it lacks."""


class _Motions:
    """The rate of each joint and tool axis in each free motion, at an assembly and near it."""

    def __init__(self, description: Description, assembly: Assembly) -> None:
        self.mechanism, self.positions = Mechanism(description), assembly.positions
        self.samples = [self._rates(p) for p in [assembly.positions, *assembly.neighbours[:4]]]

    def _rates(self, positions: Array) -> dict[str, Array]:
        mechanism = self.mechanism
        basis = mechanism.freedoms(positions)
        moving = mechanism.linearize(positions).pose_jacobian * mechanism.units @ basis
        moving[:3] /= mechanism.size
        return dict(zip([*mechanism.index, *_AXES], [*basis, *moving], strict=True))

    def rank(self, names: Sequence[str]) -> int:
        """Count how many of these can be set independently."""
        if not names:
            return 0
        matrices = (np.array([rates[name] for name in names]) for rates in self.samples)
        return max(int(np.linalg.matrix_rank(matrix, _MOTION)) for matrix in matrices)

    def completing(self, names: Sequence[str], candidates: Sequence[str]) -> list[str]:
        """Take each candidate in turn that is independent of the rest."""
        added: list[str] = []
        for name in candidates:
            if self.rank([*names, *added, name]) > self.rank([*names, *added]):
                added.append(name)
        return added

    def missing_motors(self, motors: list[str], axes: list[str]) -> list[str]:
        """Choose the likeliest joints that, with these motors, would hold the tool."""
        description, rank = self.mechanism.description, self.rank
        joints = sorted(self.mechanism.index, key=lambda name: _motor_order(description, name))
        useful = [name for name in joints if rank([*motors, *axes, name]) == rank(motors + axes)]
        chosen = self.completing(motors, useful)
        # Where the pose leaves some joints free, none may be useful on its own.
        chosen += self.completing(motors + chosen, joints)
        for name in chosen[::-1]:
            rest = [other for other in chosen if other != name]
            if rank(motors + rest + axes) == rank(motors + rest):
                chosen = rest
        return chosen

    def fastest_first(self, axes: Sequence[str], held: Sequence[str] = ()) -> list[str]:
        """Sort axes by how much they move while others are held still."""
        rates = self.samples[0]
        fixed = np.reshape([rates[name] for name in held], (len(held), len(rates["/x"])))
        free = np.eye(fixed.shape[1]) - np.linalg.pinv(fixed, _MOTION) @ fixed
        return sorted(axes, key=lambda axis: -round(float(np.linalg.norm(rates[axis] @ free)), 6))

    def position_axes(self) -> list[str]:
        """Choose as many translations as there are, and angles for the rest."""
        order = self.fastest_first(_LINEAR) + self.fastest_first(_ANGULAR)
        return sorted(self.completing([], order), key=_AXES.index)

    def natural_axes(self) -> list[str]:
        """Choose the angles first for a wrist or a tilting platform, and else the translations."""
        turns = self.rank(_ANGULAR)
        if turns < 2 or (turns < self.rank(_AXES) and not self._tilts_in_place()):
            return self.position_axes()
        angles = self.completing([], self.fastest_first(_ANGULAR))
        shifts = self.completing(angles, self.fastest_first(_LINEAR, angles))
        return sorted(angles + shifts, key=_AXES.index)

    def _tilts_in_place(self) -> bool:
        """Tell whether the tool is on a platform that turns about a point within its own rim.

        One that swings about a far point, as a Tricept's or a foot does, is there to be placed.
        """
        description = self.mechanism.description
        body = description.body_of(description.tool)
        points = attachments(description)[body]
        if len(points) < 3:
            return False
        frames, center = description.frames(self.positions), points.mean(axis=0)
        arm = (frames[body] @ np.append(center, 1) - frames[description.tool][:, 3])[:3]
        _, _, _, _, pitch, yaw = self.mechanism.linearize(self.positions).pose
        rates = np.array([self.samples[0][axis] for axis in _AXES])
        cos, sin, level = np.cos(yaw), np.sin(yaw), np.cos(pitch)
        spin = [[cos * level, -sin, 0], [sin * level, cos, 0], [-np.sin(pitch), 0, 1]] @ rates[3:]
        shift = rates[:3] * self.mechanism.size + np.cross(spin.T, arm).T
        # What is left of the centre's speed for a unit turn, once pure translations have helped.
        by_turn = np.linalg.pinv(spin, _MOTION)
        pure = shift @ (np.eye(len(by_turn)) - by_turn @ spin)
        left, values, _ = np.linalg.svd(pure)
        across = left[:, (values > _MOTION * self.mechanism.size).sum() :]
        lever = np.linalg.norm(across.T @ shift @ by_turn, axis=0).max()
        return bool(lever < np.linalg.norm(points - center, axis=1).max())

    def distance_to_home(self, axes: Sequence[str]) -> float:
        """Measure how far the description's home would be from the assembly, along these axes."""
        home, slots = self.mechanism.description.home, np.array([*map(_AXES.index, axes)], int)
        if home is None or len(home) != len(axes) or self.rank(axes) < len(axes):
            return np.inf
        apart = home - self.mechanism.linearize(self.positions).pose[slots]
        return float(np.linalg.norm(np.where(slots < 3, apart / self.mechanism.size, wrap(apart))))


class _Pose(NamedTuple):
    """A guessed tool, or None for the file's, with its motions and its axes."""

    tool: Tool | None
    motions: _Motions
    axes: list[str]


def _choose_pose(assembly: Assembly) -> _Pose:
    """Fill in the tool and the axes. Poses that were stored for the first release's keep them."""
    given = assembly.mechanism.description
    named = [f"/{axis}" for axis in given.axes]

    def pose(tool: Tool | None, guess_axes: Callable[[_Motions], list[str]]) -> _Pose:
        motions = _Motions(with_tool(given, tool) if tool else given, assembly)
        return _Pose(tool, motions, named or guess_axes(motions))

    marked = None if given.tool else marked_tool(given)
    best = pose(None if given.tool else marked or far_end(given), _Motions.natural_axes)
    is_settled = named and given.tool if given.home is not None else given.tool or marked
    if is_settled or not could_read(given):
        return best
    former = pose(None if given.tool else former_tool(given), _Motions.position_axes)
    if given.home is not None:
        distance, former_distance = (p.motions.distance_to_home(p.axes) for p in (best, former))
        return former if former_distance < distance else best
    is_sound = former.axes == best.axes and former.motions.rank(best.axes) == len(best.axes)
    return former if is_sound else best


def assign_roles(assembly: Assembly) -> Roles:
    """Count motions at the assembly and its neighbours, where ranks are the general ones."""
    given = assembly.mechanism.description
    roles = Roles(given, assembly.mechanism.freedoms(assembly.positions).shape[1])
    if not roles.mobility:
        roles.problems.append("the loops leave no freedom: this is a rigid structure")
        return roles

    roles.tool, motions, axes = _choose_pose(assembly)
    description, motors, rank = motions.mechanism.description, list(given.motors), motions.rank
    roles.idle = roles.mobility - rank(motors + _AXES)
    if not rank(_AXES):
        roles.problems.append(
            f"the tool, {description.tool}, cannot move; name another with `tool`"
        )
    elif rank(axes) < len(axes):
        roles.problems.append(
            f"{description.tool} cannot move freely along {_names(axes)}; "
            f"it can along {_names(motions.natural_axes())}"
        )
    if missing := rank(motors + axes) - rank(motors):
        hint = roles.missing_motors = motions.missing_motors(motors, axes)
        roles.problems.append(
            f"too few motors: with {', '.join(motors) or 'none'} locked, the tool keeps {missing} "
            f"freedom(s); list all of them under `motors`"
            + (f", perhaps with {', '.join(hint)}" if hint else "")
        )

    needed = sorted(motions.completing(axes, _likeliest_rails(description)), key=motors.index)
    redundant = list(given.redundant)
    redundant += motions.completing(axes + redundant, unrelated_motors(description))
    if not given.redundant:
        redundant = needed
    elif not rank(axes + redundant) == len(axes + redundant) == rank(axes + motors):
        such_as = ", ".join(needed) or "none"
        roles.problems.append(
            f"`redundant` must list what the pose leaves free, such as: {such_as}"
        )
    roles.description = dataclasses.replace(
        description,
        axes=tuple(axis[1:] for axis in axes),
        motors=(*(motor for motor in motors if motor not in redundant), *redundant),
        redundant=tuple(redundant),
    )
    return roles


def _likeliest_rails(description: Description) -> list[str]:
    """Sort the motors: slides first, then those that carry the loops, such as a turntable's."""
    looped = set(description.motors) if could_read(description) else loop_joints(description)
    return sorted(
        description.motors,
        key=lambda m: (description.joints[m].kind == "prismatic", m not in looped),
    )[::-1]


def _names(axes: Sequence[str]) -> str:
    return " ".join(axis[1:] for axis in axes)


def _motor_order(description: Description, name: str) -> tuple[bool, int]:
    """Joints nearest the base are the likeliest motors, but a leg's slide comes before its foot."""
    joint = description.joints[name]
    depth = sum(j.kind != "fixed" for j in description.chain(joint.child))
    # The slides that a floating joint is split into carry no mass, and have no motors.
    return not (joint.kind == "prismatic" and description.links[joint.child].mass), depth
