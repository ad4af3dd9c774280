"""Read SDF: links, frames and a graph of joints, which is assembled as drawn."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError

from .. import xml
from ..drawing import (
    SPRINGS,
    WORLD,
    Axis,
    Connection,
    Drawing,
    ball_axes,
    capsule,
    ellipsoid,
    free_axes,
)
from ..model import DEFAULT_COLOR, Coupling, Link, Shape
from ..names import Names, listed
from ..validation import MAX_LINKS, require_known
from . import export_record
from .sdf_frames import MODEL, Entry, Frames, find_file, is_true, pose_of, text_of

_JOINT_KINDS = (
    "fixed",
    "revolute",
    "continuous",
    "prismatic",
    "ball",
    "universal",
    "revolute2",
    "screw",
)
_CONTROLLERS = ("Controller", "ApplyJointForce")
_NO_LIMIT = 1e15  # SDF's own default is 1e16


def read_sdf(root: Element, path: Path) -> tuple[Drawing, list[Element]]:
    """Return the drawing, and the record if pkm wrote the file."""
    try:
        frames = Frames(root, path)
        drawing = _Reader(frames, frames.model.element.get("name") or path.stem).drawing
    except RecursionError:
        raise DescriptionError(f"{path.name}: its frames or models nest too deeply") from None
    for world in root.findall("world"):
        # Before SDF 1.6 it belonged to the physics engine.
        for tag in ("gravity", "physics/gravity"):
            if text_of(world, tag):
                drawing.note_gravity(_numbers(world, tag, "the world", "0 0 0"))
    record = export_record.from_sdf(frames.model.element)
    drawing.motors_from = "" if record else "Gazebo's controllers"
    return drawing, record


def _numbers(element: Element | None, path: str, owner: object, default: str) -> Array:
    """Generators leave elements empty, which SDF reads as their defaults."""
    text = text_of(element, path) or default
    return xml.numbers(text, f"{owner}: <{path}>", len(default.split()))


def _number(element: Element | None, path: str, owner: object, default: float = 0.0) -> float:
    return float(_numbers(element, path, owner, str(default))[0])


class _Reader:
    def __init__(self, frames: Frames, name: str) -> None:
        self.drawing = drawing = Drawing(name)
        self._frames = frames
        links, joints = frames.all("link"), frames.all("joint")
        if len(links) > MAX_LINKS:
            raise DescriptionError(f"{len(links)} links are over the limit of {MAX_LINKS}")
        names = Names([WORLD])
        self._names = {entry: names.new(entry.name, "_link") for entry in links}
        self._joint_names = Names(joint.name for joint in joints)
        self._mimics: list[tuple[Axis, Element, Entry]] = []
        for link in links:
            drawing.add_link(self._link(link), frames.pose(link))
        drawing.connections += map(self._joint, joints)
        for frame in frames.all("frame"):
            drawing.add_frame(names.new(frame.name, "_frame"), self._on(frame), frames.pose(frame))
        drawing.couplings += [self._coupling(*mimic) for mimic in self._mimics]
        for plugin in frames.all("plugin"):
            self._read_plugin(plugin)
        for control in frames.all("ros2_control"):
            commanded = control.element.findall("joint[command_interface]")
            drawing.motors += [control.scope + joint.get("name", "") for joint in commanded]
        self._float_loose_parts()
        if unweighed := [e.name for e in links if not text_of(e.element, "inertial/mass")]:
            drawing.notes.append(
                f"no mass is given for {listed(unweighed)}, so each has SDF's default of 1 kg; "
                "give masses under `links` in a side file"
            )
        weighed = (e for e in links if e.name not in unweighed)
        if bare := [e.name for e in weighed if e.element.find("inertial/inertia/*") is None]:
            drawing.notes.append(
                f"no inertia is given for {listed(bare)}, so each has SDF's default of 1 kg m²; "
                "give `inertia` under `links` in a side file"
            )

    def _on(self, frame: Entry | None) -> str:
        link = self._frames.link_of(frame)
        return self._names[link] if link else WORLD

    def _link(self, link: Entry) -> Link:
        inertial = link.element.find("inertial")
        frame = np.eye(4) if inertial is None else pose_of(inertial, str(link))
        inertia = np.array(
            [
                [
                    _number(inertial, f"inertia/i{min(a, b)}{max(a, b)}", link, int(a == b))
                    for b in "xyz"
                ]
                for a in "xyz"
            ]
        )
        if inertial is not None and is_true(inertial.get("auto")):
            self.drawing.leave_out("automatic inertias, which `gz sdf -p` can expand", link.name)
        if text_of(link.element, "gravity") and not is_true(text_of(link.element, "gravity")):
            self.drawing.leave_out("links' freedom from gravity", link.name)
        visuals, collisions = (
            tuple(shape for part in link.element.findall(tag) for shape in self._shapes(part, link))
            for tag in ("visual", "collision")
        )
        mass, inertia = (
            _number(inertial, "mass", link, 1),
            frame[:3, :3] @ inertia @ frame[:3, :3].T,
        )
        return Link(self._names[link], mass, frame[:3, 3], inertia, visuals, collisions)

    def _shapes(self, part: Element, link: Entry) -> list[Shape]:
        geometry = part.find("geometry/*")
        if geometry is None or geometry.tag in ("empty", "plane"):
            return []
        origin = np.linalg.inv(self._frames.pose(link)) @ self._frames.pose_within(part, link, link)
        given = xml.numbers(text_of(part, "material/diffuse"), f"{link}: <diffuse>")
        color = np.append(given, 1)[:4] if len(given) >= 3 else np.array(DEFAULT_COLOR)
        radius, length = (_number(geometry, key, link, 1) for key in ("radius", "length"))
        match geometry.tag:
            case "box":
                return [Shape("box", _numbers(geometry, "size", link, "1 1 1"), origin, color)]
            case "cylinder":
                return [Shape("cylinder", np.array([radius, length]), origin, color)]
            case "sphere":
                return [Shape("sphere", np.array([radius]), origin, color)]
            case "capsule":
                return capsule(_number(geometry, "radius", link, 0.5), length, origin, color)
            case "ellipsoid":
                return ellipsoid(_numbers(geometry, "radii", link, "1 1 1"), origin, color)
            case "mesh" if geometry.find("submesh") is None:
                uri, scale = text_of(geometry, "uri"), _numbers(geometry, "scale", link, "1 1 1")
                return [
                    Shape("mesh", scale, origin, color, str(find_file(uri, link.folder) or uri))
                ]
        self.drawing.leave_out("shapes that are neither primitives nor mesh files", link.name)
        return []

    def _joint(self, joint: Entry) -> Connection:
        given = joint.element.get("type", "").strip().lower()
        (kind,) = require_known(str(joint), "type", [given], _JOINT_KINDS)
        parent, child = (self._on(self._frames.end(joint, side)) for side in ("parent", "child"))
        if parent == child:
            raise DescriptionError(f"{joint} joins {parent} to itself")
        connection = Connection(joint.name, parent, child, is_ball=kind == "ball")
        if kind == "ball":
            names = [self._joint_names.new(f"{joint.name}_{number}") for number in (1, 2, 3)]
            connection.axes = ball_axes(names, self._frames.pose(joint)[:3, 3], np.eye(3))
            losses = self._axis(joint, "axis", "", "revolute")
            for axis in connection.axes:
                axis.damping, axis.friction = losses.damping, losses.friction
            if math.isfinite(losses.lower) or math.isfinite(losses.upper):
                self.drawing.leave_out("the range of ball joints", joint.name)
        elif kind in ("universal", "revolute2"):
            for number, tag in enumerate(("axis", "axis2"), 1):
                name = self._joint_names.new(f"{joint.name}_{number}")
                connection.axes.append(self._axis(joint, tag, name, kind))
        elif kind != "fixed":
            connection.axes.append(self._axis(joint, "axis", joint.name, kind))
        if kind == "screw":
            connection.axes.append(self._travel(joint, connection.axes[0]))
        return connection

    def _travel(self, screw: Entry, turn: Axis) -> Axis:
        """A screw is a hinge and a slide, geared together."""
        name = self._joint_names.new(f"{screw.name}_travel")
        if text_of(screw.element, "screw_thread_pitch"):  # metres a turn, right-handed
            weights = {
                name: 2 * math.pi,
                turn.name: -_number(screw.element, "screw_thread_pitch", screw),
            }
        else:  # radians a metre, left-handed
            weights = {turn.name: 1.0, name: _number(screw.element, "thread_pitch", screw, 1)}
        self.drawing.couplings.append(Coupling(name, weights, 0.0))
        return Axis(name, "prismatic", turn.point, turn.direction)

    def _axis(self, joint: Entry, tag: str, name: str, kind: str) -> Axis:
        element, frame = joint.element.find(tag), self._frames.pose(joint)
        direction = _numbers(element, "xyz", joint, "0 0 1")
        if name and np.linalg.norm(direction) < 1e-9:
            raise DescriptionError(f"{joint}: its axis has zero length")
        xyz = joint.element.find(f"{tag}/xyz")
        basis = "" if xyz is None else xyz.get("expressed_in", "").strip()
        if joint.version < (1, 5) or is_true(text_of(element, "use_parent_model_frame")):
            basis = basis or MODEL
        turned = self._frames.pose(self._frames.find(basis, joint.model, joint)) if basis else frame
        direction = turned[:3, :3] @ direction / max(np.linalg.norm(direction), 1e-9)

        def limit(key: str, none: float) -> float:
            text = text_of(element, f"limit/{key}") or "inf"
            value = float(xml.numbers(text, f"{joint}: <{key}>", 1, finite=False)[0])
            return value if abs(value) < _NO_LIMIT else none

        axis = Axis(
            name, "prismatic" if kind == "prismatic" else "revolute", frame[:3, 3], direction
        )
        if kind != "continuous":
            axis.lower, axis.upper = limit("lower", -math.inf), limit("upper", math.inf)
        # A negative rating is SDF's way to give none.
        ratings = (limit(key, math.inf) for key in ("effort", "velocity"))
        axis.effort, axis.velocity = (value if value >= 0 else math.inf for value in ratings)
        axis.damping = _number(element, "dynamics/damping", joint)
        axis.friction = _number(element, "dynamics/friction", joint)
        if _number(element, "dynamics/spring_stiffness", joint):
            self.drawing.leave_out(SPRINGS, joint.name)
        if name and (mimic := joint.element.find(f"{tag}/mimic")) is not None:
            self._mimics.append((axis, mimic, joint))
        return axis

    def _coupling(self, follower: Axis, mimic: Element, joint: Entry) -> Coupling:
        leaders = {c.name: c.axes for c in self.drawing.connections if c.axes and not c.is_ball}
        leaders.pop(follower.name, None)
        name = joint.scope + mimic.get("joint", "")
        require_known(str(joint), "joint to mimic", [name], leaders)
        leader = leaders[name][-1 if mimic.get("axis") == "axis2" else 0]
        ratio = _number(mimic, "multiplier", joint, 1)
        offset = _number(mimic, "offset", joint) - ratio * _number(mimic, "reference", joint)
        weights = {follower.name: 1.0} | ({leader.name: -ratio} if ratio else {})
        return Coupling(follower.name, weights, offset)

    def _read_plugin(self, plugin: Entry) -> None:
        """Gazebo's controllers name the motors, and its DetachableJoint welds two links."""
        element, name = plugin.element, plugin.element.get("name", "")
        if any(word in name for word in _CONTROLLERS):
            named = (plugin.scope + (e.text or "").strip() for e in element.findall("joint_name"))
            self.drawing.motors += named
        elif name.endswith("DetachableJoint") and plugin.model:
            parent, model, child = (
                text_of(element, tag) for tag in ("parent_link", "child_model", "child_link")
            )
            if model not in ("", MODEL, plugin.model.element.get("name")):
                child = f"{model}::{child}"
                if plugin.scope + child not in self.drawing.links:
                    self.drawing.leave_out("welds to other models", child)
                    return
            ends = [
                self._on(self._frames.find(end, plugin.model, plugin)) for end in (parent, child)
            ]
            weld = Connection("_to_".join(ends), ends[0], ends[1], closes_loop=True)
            self.drawing.connections.append(weld)

    def _float_loose_parts(self) -> None:
        """Give a free joint to the likeliest base of each part that is not joined to the world."""
        drawing = self.drawing
        children = {joint.child for joint in drawing.connections}
        canonical = self._frames.model.element.get("canonical_link")

        def unlikeliness(link: str) -> tuple[bool, ...]:
            return link != canonical, link in children, "base" not in link.lower()

        reached: set[str] = set()
        for link in [WORLD, *sorted(self._names.values(), key=unlikeliness)]:
            if link in reached:
                continue
            if link != WORLD:
                names = [self._joint_names.new(f"{link}_joint_{n}") for n in range(1, 7)]
                axes = free_axes(names, drawing.frames[link][:3, 3])
                drawing.connections.append(
                    Connection(f"{link}_mount", WORLD, link, axes, is_free=True)
                )
            pending = {link}
            while pending:
                reached |= pending
                ends = ({joint.parent, joint.child} for joint in drawing.connections)
                pending = set().union(*(pair for pair in ends if pair & pending)) - reached
