"""What pkm adds to its MJCF and SDF, so that they read back as the robot that they came from.

The record holds only what the format cannot say, and what was changed to suit a simulator.
Geometry always comes from the file itself, and so does any mass or limit that was edited there.
"""

import dataclasses
import math
import shlex
from collections.abc import Collection, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError

from .. import edit, xml
from ..drawing import WORLD, Axis, Connection, Drawing
from ..model import Coupling, Description, Link
from ..renaming import Renamed
from ..validation import FORMAT_VERSION, require_version

_LIMITS = ("lower", "upper", "effort", "velocity")
_UPPER = np.triu_indices(3)
_ROLE = "role_"


class Written(NamedTuple):
    """How a writer put a robot into its file, all under the file's names."""

    renamed: Renamed
    split: Description
    """With its payload, and its loops split as in the file, but with true masses."""
    final: Description
    links: Mapping[str, Link]
    """Those of `final`, with the masses in the file."""
    motor_limits: Collection[str]
    """The limits of motors that the format holds."""
    anchor: str = ""
    """The joint that fixes the root to the world, in a file whose joints are zero at home."""


def record_of(description: Description, written: Written) -> list[Element]:
    """List the entries. Each is an element that has only attributes."""
    record, model = Element("record"), written.renamed.model
    xml.add(
        record,
        "export",
        version=FORMAT_VERSION,
        name=description.name,
        **_given(anchor=written.anchor),
    )
    _add_roles(record, description)
    for kind, names in (("link", written.renamed.links), ("joint", written.renamed.joints)):
        for name, in_file in names.items():
            xml.add(record, f"{kind}_name", written=in_file, actual=name)
    motors = model.description.motors
    for name in motors if written.anchor else ():  # MJCF has actuators
        xml.add(record, "motor", joint=name)
    for joint, position in zip(model.description.movable, model.positions.tolist(), strict=True):
        held = written.motor_limits if joint.name in motors else ()
        values = {k: v for k in _LIMITS if k not in held and math.isfinite(v := getattr(joint, k))}
        if values := values | _given(position=position * bool(written.anchor)):
            xml.add(record, "joint", name=joint.name, **values)
    _add_stand_ins(record, written)
    return list(record)


def _add_roles(record: Element, description: Description) -> None:
    root = fromstring(description.urdf)
    tag = edit.pkm_tag(root)
    # The closed forms need a tree of their own shape, which an edit of the file would break.
    roles = {k: v for k, v in tag.attrib.items() if k not in ("version", "family", "working_mode")}
    roles |= {"rated": "all"} if description.family else {}
    xml.add(record, "roles", **roles | _given(tool=description.tool, axes=description.axes))
    for element in tag:
        if element.tag != "assembly":
            xml.add(record, _ROLE + element.tag, **element.attrib)
    for element in root:
        if element.tag.startswith("pkm_"):
            xml.add(record, element.tag, **element.attrib)


def _add_stand_ins(record: Element, written: Written) -> None:
    """Say which masses, links and welds are there only for the simulator's sake."""
    description, split = written.renamed.model.description, written.split
    for name, link in written.links.items():
        if name not in split.links:
            xml.add(record, "helper", link=name)
        elif not _same_mass(actual := _packed(split.links[name]), _packed(link), 1e-12):
            xml.add(record, "inertial", link=name, written=_packed(link), actual=actual)
    kept = [coupling.name for coupling in written.final.couplings]
    for coupling in split.couplings:
        if coupling.name not in kept:
            (follower, own), (leader, other) = coupling.weights.items()
            xml.add(record, "mimic", joint=follower, leader=leader, multiplier=-other / own)
    welds = {loop.name: loop for loop in split.loops if loop.kind == "fixed"}
    for loop in description.loops:
        if loop.kind != "fixed" and (weld := welds.get(loop.name)):
            above = [joint.parent for joint in split.chain(weld.child)]
            near = next(link for link in reversed(above) if link in description.links)
            far = loop.child if near == loop.parent else loop.parent
            ends = {"parent": near, "child": far, "link": weld.parent, "half": weld.child}
            xml.add(record, "split", name=loop.name, type=loop.kind, **ends)


def _given(**values: object) -> dict[str, object]:
    return {key: value for key, value in values.items() if value}


def _packed(link: Link) -> Array:
    return np.array([link.mass, *link.center * bool(link.mass), *link.inertia[_UPPER]])


def _same_mass(first: Array, second: Array, tolerance: float) -> bool:
    scales = np.repeat([abs(first[0]), 1, abs(first[4:]).max()], [1, 3, 6])
    return bool((abs(first - second) <= tolerance * scales).all())


def add_to_mjcf(root: Element, record: list[Element]) -> None:
    """Write the entries as custom text, which MuJoCo keeps when it saves a model."""
    custom = xml.add(root, "custom")
    for number, entry in enumerate(record, 1):
        words = [f"{key}={shlex.quote(value)}" for key, value in entry.attrib.items()]
        xml.add(custom, "text", name=f"pkm:{number}", data=[entry.tag, *words])


def from_mjcf(root: Element) -> list[Element]:
    """Read the entries, of which another program's file has none."""
    record = []
    for text in root.findall("custom/text"):
        if (name := text.get("name", "")).startswith("pkm:"):
            try:
                tag, *words = shlex.split(text.get("data", ""))
                record.append(Element(tag, dict(word.split("=", 1) for word in words)))
            except ValueError:
                raise DescriptionError(f"the custom text {name} is damaged") from None
    return record


def add_to_sdf(model: Element, record: list[Element]) -> None:
    """Write the entries in a namespace of their own, which Gazebo passes over."""
    holder = xml.add(model, "pkm:record", **{"xmlns:pkm": "urn:pkm"})
    for entry in record:
        xml.add(holder, f"pkm:{entry.tag}", **entry.attrib)


def from_sdf(model: Element) -> list[Element]:
    """Read the entries, of which another program's file has none."""
    return [Element(e.tag.removeprefix("pkm__"), e.attrib) for e in model.findall("pkm__record/*")]


def restore(drawing: Drawing, entries: list[Element]) -> None:
    """Undo what the export changed. An entry for something that was edited away is passed over."""
    record = Element("record")
    record.extend(entries)
    for export in record.findall("export"):
        require_version(export.get("version"), "the record of pkm's export")
        _drop_anchor(drawing, export.get("anchor", ""))
        drawing.name = export.get("name") or drawing.name
    _drop_links(drawing, {entry.get("link", "") for entry in record.findall("helper")})
    axes = drawing.axes
    motors = [entry.get("joint", "") for entry in record.findall("motor")]
    drawing.motors[:0] = [motor for motor in motors if motor in axes]
    for entry in record.findall("mimic"):
        follower, leader = entry.get("joint", ""), entry.get("leader", "")
        if follower in axes and leader in axes:
            ratio = xml.number(entry, "multiplier", f"the record of {follower}", 1)
            drawing.couplings.append(Coupling(follower, {follower: 1.0, leader: -ratio}, 0.0))
    for entry in record.findall("joint"):
        if axis := axes.get(entry.get("name", "")):
            _restore_axis(axis, entry)
    for entry in record.findall("inertial"):
        if link := drawing.links.get(entry.get("link", "")):
            drawing.links[link.name] = _restored_link(link, entry)
    for entry in record.findall("split"):
        _rejoin(drawing, entry)
    link_names, joint_names = (
        {e.get("written", ""): e.get("actual", "") for e in record.findall(f"{kind}_name")}
        for kind in ("link", "joint")
    )
    drawing.rename(link_names, joint_names)


def restore_roles(root: Element, entries: list[Element]) -> None:
    """Put the tool, the axes and the rest into the URDF's <pkm> tag."""
    for entry in entries:
        # These become XML again, so a damaged entry must not make names that XML forbids.
        if not all(name.isascii() and name.isidentifier() for name in (entry.tag, *entry.attrib)):
            raise DescriptionError(f"the record of pkm's export is damaged at {entry.tag!r:.40}")
        if entry.tag == "roles":
            edit.pkm_tag(root).attrib |= entry.attrib
        elif entry.tag.startswith("pkm_"):
            xml.add(root, entry.tag, **entry.attrib)
        elif (tag := entry.tag.removeprefix(_ROLE)) != entry.tag and tag.isidentifier():
            xml.add(edit.pkm_tag(root), tag, **entry.attrib)


def _drop_anchor(drawing: Drawing, anchor: str) -> None:
    on_world = [joint for joint in drawing.connections if WORLD in (joint.parent, joint.child)]
    if [(joint.name, joint.parent, joint.axes) for joint in on_world] == [(anchor, WORLD, [])]:
        base = on_world[0].child
        if np.allclose(drawing.frames[base], np.eye(4), rtol=0, atol=1e-12):
            drawing.connections.remove(on_world[0])
            del drawing.links[WORLD], drawing.frames[WORLD]
            drawing.links = {base: drawing.links[base]} | drawing.links


def _drop_links(drawing: Drawing, names: set[str]) -> None:
    """Remove links, with the joints, loops and couplings that involve them."""
    names = names & set(list(drawing.links)[1:])
    for name in names:
        del drawing.links[name], drawing.frames[name]
    drawing.loops = [k for k in drawing.loops if not names & {k.parent, k.child}]
    drawing.connections = [j for j in drawing.connections if not names & {j.parent, j.child}]
    axes = set(drawing.axes)
    drawing.couplings = [c for c in drawing.couplings if set(c.weights) <= axes]


def _restore_axis(axis: Axis, entry: Element) -> None:
    owner = f"the record of {axis.name}"
    shift = xml.number(entry, "position", owner)
    axis.position += shift
    axis.lower, axis.upper = axis.lower + shift, axis.upper + shift
    for key in _LIMITS:
        if not math.isfinite(value := getattr(axis, key)):
            setattr(axis, key, xml.number(entry, key, owner, value))


def _restored_link(link: Link, entry: Element) -> Link:
    written, actual = (
        xml.numbers(entry.get(key, ""), f"the record of {link.name}", 10)
        for key in ("written", "actual")
    )
    # MuJoCo and Gazebo save six digits.
    if not _same_mass(written, _packed(link), 1e-4):
        return link
    inertia = np.zeros((3, 3))
    inertia[_UPPER] = inertia.T[_UPPER] = actual[4:]
    return dataclasses.replace(link, mass=actual[0], center=actual[1:4], inertia=inertia)


def _rejoin(drawing: Drawing, entry: Element) -> None:
    """Merge a body's two halves, and make one loop of the joints that the second hung from."""
    parent, child, link, half = (entry.get(key, "") for key in ("parent", "child", "link", "half"))
    above = {joint.child: joint for joint in drawing.connections if joint.axes}
    chain: list[Connection] = []
    top = half
    while top != parent and top in above and len(chain) < 3:
        chain.insert(0, above[top])
        top = above[top].parent
    helpers = {joint.child for joint in chain}
    joints = [joint for joint in drawing.connections if helpers & {joint.parent, joint.child}]
    loops = [loop for loop in drawing.loops if helpers & {loop.parent, loop.child}]
    known = {child, link} <= set(drawing.links) - helpers
    if top != parent or not known or len(joints) + len(loops) != len(chain) + 1:
        return
    offset = np.linalg.inv(drawing.frames[link]) @ drawing.frames[half]
    drawing.links[link] = _merged(drawing.links[link], drawing.links[half], offset)
    _drop_links(drawing, helpers)
    axes = [axis for joint in chain for axis in joint.axes]
    is_ball = entry.get("type") == "spherical" and len(axes) == 3
    name = entry.get("name") or half
    drawing.connections.append(Connection(name, parent, child, axes, is_ball, closes_loop=True))


def _merged(link: Link, other: Link, offset: Array) -> Link:
    """Add the mass of another link, whose frame is at `offset`, by the parallel axis theorem."""
    rotation, mass = offset[:3, :3], link.mass + other.mass
    if not mass > 0:
        return link
    apart = rotation @ other.center + offset[:3, 3] - link.center
    spread = link.mass * other.mass / mass * (apart @ apart * np.eye(3) - np.outer(apart, apart))
    inertia = link.inertia + rotation @ other.inertia @ rotation.T + spread
    center = link.center + other.mass / mass * apart
    return dataclasses.replace(link, mass=mass, center=center, inertia=inertia)
