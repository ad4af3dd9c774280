"""Turn a drawing into a native URDF: choose a tree of its joints, and close the rest as loops."""

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.arrays import Array

from . import edit, xml
from .drawing import Axis, Connection, Drawing
from .floating import FreeJoint
from .frames import motion, turn_z_to
from .model import Coupling, Link
from .names import Names, listed

_Z = np.array([0.0, 0.0, 1.0])


class Converted(NamedTuple):
    """A native URDF, the joints that only let a body float, and what to tell the user."""

    root: Element
    free_joints: list[FreeJoint]
    notes: list[str]


def to_urdf(drawing: Drawing, motors: Collection[str] = ()) -> Converted:
    """Keep every link's frame and every joint's zero and sign. `motors` must stay joints."""
    coupled = (name for coupling in drawing.couplings for name in coupling.weights)
    needed = {*motors, *drawing.motors, *coupled}
    builder = _Builder(drawing)
    tree = _choose_tree(drawing, needed)
    for joint, parent in _outward(drawing, tree):
        builder.add_branch(joint, parent)
    for joint in drawing.connections:
        if joint not in tree:
            builder.add_cut(joint, needed)
    for loop in drawing.loops:
        ends = loop.parent_frame, loop.child_frame
        builder.add_loop(loop.name, loop.kind, [loop.parent, loop.child], ends)
    for coupling in drawing.couplings:
        builder.add_coupling(coupling)
    edit.set_motors(builder.root, drawing.motors, drawing.motors_from)
    for name, axis in drawing.axes.items():
        if axis.bounds:
            xml.add(edit.pkm_tag(builder.root), "motor", joint=name, **axis.bounds)
    for first, second in drawing.exempt:
        xml.add(builder.root, "pkm_exempt", first=first, second=second)
    notes = [f"left out: {what} ({listed(names)})" for what, names in drawing.left_out.items()]
    return Converted(builder.root, builder.free_joints, drawing.notes + notes)


def _choose_tree(drawing: Drawing, needed: set[str]) -> list[Connection]:
    """Kruskal's method. Loops are cut where no range is lost, at a second parent, and far out."""
    depths = {next(iter(drawing.links)): 0}
    for joint, parent in _outward(drawing, drawing.connections):
        depths[_far_end(joint, parent)] = depths[parent] + 1
    parents = Counter(joint.child for joint in drawing.connections)

    def readiness_to_cut(joint: Connection) -> tuple[int, ...]:
        return (
            not any(axis.name in needed for axis in joint.axes),
            joint.closes_loop,
            not any(axis.has_range for axis in joint.axes),
            parents[joint.child] > 1,
            len(joint.axes) > 1,
            bool(joint.axes) and all(axis.is_ideal for axis in joint.axes),
            depths[joint.parent] + depths[joint.child],
        )

    groups, kept = {name: {name} for name in drawing.links}, set()
    for joint in sorted(drawing.connections, key=readiness_to_cut):
        if joint.child not in groups[joint.parent]:
            kept.add(joint)
            merged = groups[joint.parent] | groups[joint.child]
            groups |= dict.fromkeys(merged, merged)
    return [joint for joint in drawing.connections if joint in kept]


def _outward(drawing: Drawing, joints: list[Connection]) -> Iterable[tuple[Connection, str]]:
    """Search breadth first from the ground. Yield each joint to a new link, and its near end."""
    reached = [next(iter(drawing.links))]
    for link in reached:
        for joint in joints:
            if link in (joint.parent, joint.child) and _far_end(joint, link) not in reached:
                reached.append(_far_end(joint, link))
                yield joint, link


def _far_end(joint: Connection, near: str) -> str:
    return joint.child if near == joint.parent else joint.parent


class _Builder:
    """Writes the URDF's elements, with massless links wherever URDF needs one more frame."""

    def __init__(self, drawing: Drawing) -> None:
        self.root = Element("robot", name=drawing.name)
        self.free_joints: list[FreeJoint] = []
        self._drawing, self._frames, self._axes = drawing, dict(drawing.frames), drawing.axes
        self._link_names, self._joint_names = Names(drawing.links), Names(self._axes)
        self._loop_names, self._coupling_names = Names(), Names()
        for link in drawing.links.values():
            _add_link(self.root, link)

    def add_branch(self, joint: Connection, near: str) -> None:
        far, axes = _far_end(joint, near), joint.axes
        if joint.is_ball:
            axes = self._aimed_ball(axes, far)
            if joint.cone < math.pi:
                self._add_cone(joint, axes[-1].direction)
        elif near != joint.parent:
            axes = [dataclasses.replace(axis, direction=-axis.direction) for axis in axes[::-1]]
        for axis in axes:
            ends_here = axis is axes[-1] and _passes_through(axis, self._frames[far][:3, 3])
            near = self._add_axis(axis, near, far if ends_here else self._link_on(axis, far))
        if near != far:
            name = self._joint_names.new(f"{far}_mount" if axes else joint.name)
            edit.add_joint(self.root, name, "fixed", near, far, self._local(near, far), None)
        if joint.is_free:
            self.free_joints.append(FreeJoint(joint.name, [axis.name for axis in axes], far))

    def _aimed_ball(self, axes: list[Axis], link: str) -> list[Axis]:
        """Put the last hinge along the link, so that its idle spin never nears gimbal lock."""
        frame, point = self._frames[link], axes[0].point
        along = frame[:3, :3] @ self._drawing.links[link].center + frame[:3, 3] - point
        length = np.linalg.norm(along)
        rotation = turn_z_to(along / length) if length > 1e-9 else frame
        return [
            dataclasses.replace(axis, direction=direction)
            for axis, direction in zip(axes, rotation[:3, :3].T, strict=True)
        ]

    def _add_cone(self, ball: Connection, along: Array) -> None:
        ends = {"parent": ball.parent, "child": ball.child}
        axes = {f"{end}_axis": along @ self._frames[link][:3, :3] for end, link in ends.items()}
        name = ball.axes[0].name.removesuffix("_1")
        xml.add(self.root, "pkm_cone", name=name, angle=ball.cone, **ends, **axes)

    def _link_on(self, axis: Axis, like: str) -> str:
        # As for a URDF's ball joint, the link after NAME_1 is NAME_link_1.
        name = self._link_names.new(re.sub(r"(_[1-6])?$", r"_link\1", axis.name, count=1))
        self._frames[name] = self._frames[like].copy()
        self._frames[name][:3, 3] = axis.point
        xml.add(self.root, "link", name=name)
        return name

    def _local(self, parent: str, child: str) -> Array:
        return np.linalg.inv(self._frames[parent]) @ self._frames[child]

    def _add_axis(self, axis: Axis, parent: str, child: str) -> str:
        direction = self._frames[child][:3, :3].T @ axis.direction
        origin = self._local(parent, child) @ motion(axis.kind, direction, -axis.position)
        joint = edit.add_joint(self.root, axis.name, axis.kind, parent, child, origin, direction)
        limits = {k: v for k in ("effort", "velocity") if math.isfinite(v := getattr(axis, k))}
        if math.isfinite(axis.lower) or math.isfinite(axis.upper):
            joint.set("type", axis.kind)
            limits |= {"lower": axis.lower, "upper": axis.upper}
        # No range is written for a slide that has none, and no zeros for a missing rating.
        edit.remove(joint, "limit")
        if limits:
            xml.add(joint, "limit", **limits)
        if axis.damping or axis.friction:
            xml.add(joint, "dynamics", damping=axis.damping, friction=axis.friction)
        if position := self._drawing.assembly.get(axis.name, axis.position):
            xml.add(edit.pkm_tag(self.root), "assembly", joint=axis.name, position=position)
        return child

    def add_cut(self, joint: Connection, needed: set[str]) -> None:
        """Close a loop. Axes that no type of loop can stand for stay joints, ahead of it."""
        near, axes = joint.parent, list(joint.axes)
        while any(axis.name in needed for axis in axes) or not (kind := _loop_kind(joint, axes)):
            axis = axes.pop(0)
            near = self._add_axis(axis, near, self._link_on(axis, joint.child))
        if not all(axis.is_ideal for axis in axes):
            self._drawing.leave_out("the range and losses of joints that close loops", joint.name)
        frames = []
        for link, end in ((near, 0), (joint.child, -1)):
            frame = self._frames[joint.child].copy()
            if axes:
                frame = turn_z_to(axes[end].direction)
                frame[:3, 3] = axes[end].point
            frames.append(np.linalg.inv(self._frames[link]) @ frame)
        self.add_loop(joint.name, kind, [near, joint.child], frames)

    def add_loop(self, name: str, kind: str, links: list[str], frames: Iterable[Array]) -> None:
        edit.add_loop(self.root, self._loop_names.new(name), kind, links, [*frames], [_Z, _Z])

    def add_coupling(self, coupling: Coupling) -> None:
        """Prefer <mimic>, which every URDF tool knows."""
        weights = coupling.weights
        offset = coupling.offset + sum(w * self._axes[j].position for j, w in weights.items())
        if len(weights) == 2 and all(weights.values()):
            (follower, own), (leader, other) = weights.items()
            joint = edit.find(self.root, "joint", follower)
            if joint.find("mimic") is None:
                xml.add(joint, "mimic", joint=leader, multiplier=-other / own, offset=offset / own)
                return
        name = self._coupling_names.new(coupling.name)
        element = xml.add(self.root, "coupling", name=name, offset=offset)
        for name, weight in weights.items():
            xml.add(element, "term", joint=name, weight=weight)


def _passes_through(axis: Axis, point: Array) -> bool:
    miss = np.linalg.norm(np.cross(axis.direction, point - axis.point))
    return axis.kind == "prismatic" or bool(miss < 1e-12)


def _loop_kind(joint: Connection, axes: list[Axis]) -> str:
    """Name the type of loop that has these of the joint's freedoms, if there is one."""
    if len(axes) < 2:
        return axes[0].kind if axes else "fixed"
    if len(axes) == 3:
        return "spherical" * joint.is_ball
    cosine = abs(axes[0].direction @ axes[1].direction)
    if axes[0].kind != axes[1].kind:
        return "cylindrical" * bool(cosine > 1 - 1e-12)
    return "universal" * bool(cosine < 1e-9)


def _add_link(root: Element, link: Link) -> None:
    element = xml.add(root, "link", name=link.name)
    if link.mass or link.inertia.any():
        edit.set_inertial(element, link.mass, link.center, link.inertia)
    for tag, shapes in (("visual", link.shapes), ("collision", link.collisions)):
        for shape in shapes:
            edit.add_shape(element, tag, shape)
