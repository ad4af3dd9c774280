"""URDF with <constraint> and <pkm>, the native format: read it, and write it for stock parsers."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError

from .. import xml
from ..checks import check_names
from ..frames import turn_z_to
from ..model import (
    AXES,
    DEFAULT_COLOR,
    LOOP_KINDS,
    ORIENTATIONS,
    Coupling,
    Demo,
    Description,
    Joint,
    Link,
    Loop,
    Shape,
    Workspace,
    chain,
)
from ..validation import (
    MAX_LOOPS,
    depth_first_order,
    named_elements,
    require_known,
    require_version,
)
from .clearances import parse_cones, parse_exempt

_JOINT_KINDS = ("fixed", "revolute", "continuous", "prismatic")


def parse(root: Element, folder: Path) -> Description:
    """Check every name and number. Roles that the file leaves open stay empty."""
    colors = {m.get("name", ""): m.find("color") for m in root.findall("material")}
    warnings: list[str] = []
    links = {e.attrib["name"]: _link(e, colors, warnings) for e in named_elements(root, "link")}
    joints = depth_first_order(
        links, [_joint(element) for element in named_elements(root, "joint")]
    )
    order = [next(iter(joints.values())).parent, *(joint.child for joint in joints.values())]
    movable = [joint.name for joint in joints.values() if joint.kind != "fixed"]

    tag = root.find("pkm")
    tag = Element("pkm") if tag is None else tag
    require_version(tag.get("version", "1"), "<pkm>")
    driven = [joint.get("name", "") for joint in root.findall("transmission/joint")]
    redundant = require_known("<pkm>", "motor", tag.get("redundant", "").split(), driven)
    motors = [name for name in dict.fromkeys(driven) if name not in redundant] + [*redundant]
    assembly = {
        e.get("joint", ""): xml.number(e, "position", "<pkm>") for e in tag.findall("assembly")
    }
    require_known("assembly", "movable joint", assembly, movable)
    require_known("tool", "link", [tag.attrib["tool"]] if "tool" in tag.attrib else [], links)
    return Description(
        name=root.get("name") or "robot",
        urdf=xml.to_text(root),
        folder=folder,
        links={name: links[name] for name in order},
        joints=joints,
        loops=tuple(
            _loop(element, links) for element in named_elements(root, "constraint", MAX_LOOPS)
        ),
        couplings=tuple(_couplings(root, joints, links, movable)),
        motors=require_known("motors", "movable joint", motors, movable),
        redundant=redundant,
        family=tag.get("family", "").lower(),
        tool=tag.get("tool", ""),
        axes=require_known("axes", "axis", tag.get("axes", "").lower().split(), AXES),
        home=_optional_numbers(tag, "home"),
        working_mode=_optional_numbers(tag, "working_mode"),
        assembly=assembly,
        workspace=_workspace(tag.find("workspace")),
        demo=_demo(tag.find("demo")),
        skipped_checks=check_names(tag.get("skip_checks", "")),
        cones=parse_cones(root, links),
        exempt=parse_exempt(root, links),
        orientation=require_known(
            "orientation", "kind", [tag.get("orientation", "relative").lower()], ORIENTATIONS
        )[0],
        rated=tuple(tag.get("rated", "").split()),
        motors_from=next((e.get("inferred_from", "") for e in root.findall("transmission")), ""),
        warnings=warnings,
    )


def _link(element: Element, colors: dict[str, Element | None], warnings: list[str]) -> Link:
    owner = f"link {element.attrib['name']!r}"
    mass = xml.number(element.find("inertial/mass"), "value", owner)
    if mass < 0:
        raise DescriptionError(f"{owner} has a negative mass, {mass:g} kg")
    frame = xml.origin(element.find("inertial/origin"), owner)
    tensor = element.find("inertial/inertia")
    inertia = np.array(
        [[xml.number(tensor, "i" + min(a, b) + max(a, b), owner) for b in "xyz"] for a in "xyz"]
    )
    shapes = (_shape(visual, colors, owner) for visual in element.findall("visual"))
    collisions = []
    for collision in element.findall("collision"):
        # Only clearances need these, so a damaged one does not stop a robot from loading.
        try:
            collisions.append(_shape(collision, {}, owner))
        except DescriptionError as cause:
            warnings.append(f"a collision shape is left out: {cause}")
    return Link(
        element.attrib["name"],
        mass,
        frame[:3, 3],
        frame[:3, :3] @ inertia @ frame[:3, :3].T,
        tuple(shape for shape in shapes if shape),
        tuple(shape for shape in collisions if shape),
    )


def _shape(visual: Element, colors: dict[str, Element | None], owner: str) -> Shape | None:
    geometry = visual.find("geometry/*")
    if geometry is None:
        return None
    if geometry.tag == "box":
        size = xml.vector(geometry, "size", owner)
    elif geometry.tag == "mesh":
        size = xml.vector(geometry, "scale", owner, "1 1 1")
    elif geometry.tag in ("cylinder", "sphere"):
        keys = ("radius", "length") if geometry.tag == "cylinder" else ("radius",)
        size = np.array([xml.number(geometry, key, owner) for key in keys])
    else:
        return None
    material, color = visual.find("material"), visual.find("material/color")
    if color is None and material is not None:
        color = colors.get(material.get("name", ""))
    rgba = xml.vector(color, "rgba", owner, xml.text(DEFAULT_COLOR)).clip(0, 1)
    origin = xml.origin(visual.find("origin"), owner)
    return Shape(geometry.tag, size, origin, rgba, geometry.get("filename", ""))


def _joint(element: Element) -> Joint:
    owner = f"joint {element.attrib['name']!r}"
    (kind,) = require_known(owner, "type", [element.get("type", "")], _JOINT_KINDS)
    limit, dynamics = element.find("limit"), element.find("dynamics")

    def bound(key: str) -> float:
        value = "0" if limit is None else limit.get(key, "0")
        return float(xml.numbers(value, f"{owner}: <limit> {key}", 1, finite=False)[0])

    # Exporters write zeros where they mean no limit.
    lower, upper = bound("lower"), bound("upper")
    if kind == "continuous" or lower == upper == 0:
        lower, upper = -math.inf, math.inf
    if lower > upper:
        raise DescriptionError(f"{owner}: its lower limit {lower:g} is above its upper, {upper:g}")
    return Joint(
        name=element.attrib["name"],
        kind="revolute" if kind == "continuous" else kind,
        parent=xml.required(element, "parent", "link", owner),
        child=xml.required(element, "child", "link", owner),
        origin=xml.origin(element.find("origin"), owner),
        axis=xml.direction(None if kind == "fixed" else element.find("axis"), owner),
        lower=lower,
        upper=upper,
        effort=bound("effort") if bound("effort") > 0 else math.inf,
        velocity=bound("velocity") if bound("velocity") > 0 else math.inf,
        damping=xml.number(dynamics, "damping", owner),
        friction=xml.number(dynamics, "friction", owner),
    )


def _loop(element: Element, links: Iterable[str]) -> Loop:
    owner = f"loop {element.attrib['name']!r}"
    kind = element.get("type", "").strip().lower().removesuffix("_joint")
    require_known(owner, "type", [kind], LOOP_KINDS)
    parent, child = (xml.required(element, side, "link", owner) for side in ("parent", "child"))
    require_known(owner, "link", [parent, child], links)
    frames = [xml.origin(element.find(f"{side}_origin"), owner) for side in ("parent", "child")]
    if kind not in ("fixed", "spherical"):
        axes = [element.find(f"{side}_axis") for side in ("parent", "child")]
        if kind == "universal" and None in axes:
            raise DescriptionError(f"{owner}: a universal joint needs both of its axes")
        for side, (own, other) in enumerate([axes, axes[::-1]]):
            axis = xml.direction(other if own is None else own, owner)
            frames[side] = frames[side] @ turn_z_to(axis)
    return Loop(element.attrib["name"], kind, parent, frames[0], child, frames[1])


def _couplings(
    root: Element, joints: dict[str, Joint], links: Iterable[str], movable: list[str]
) -> Iterator[Coupling]:
    for element in root.findall("joint[mimic]"):
        name, mimic = element.attrib["name"], element.findall("mimic")[0]
        owner = f"joint {name!r}"
        if name in movable:
            others = [other for other in movable if other != name]
            (leader,) = require_known(owner, "joint to mimic", [mimic.get("joint", "")], others)
            weights = {name: 1.0, leader: -xml.number(mimic, "multiplier", owner, 1)}
            yield Coupling(name, weights, xml.number(mimic, "offset", owner))
    for element in named_elements(root, "coupling", MAX_LOOPS):
        owner = f"coupling {element.attrib['name']!r}"
        if terms := element.findall("term"):
            names = require_known(
                owner, "movable joint", (t.get("joint", "") for t in terms), movable
            )
            weights = {
                n: xml.number(t, "weight", owner, 1) for n, t in zip(names, terms, strict=True)
            }
            yield Coupling(element.attrib["name"], weights, xml.number(element, "offset", owner))
            continue
        # URDF+ compares two links' turns relative to their nearest common ancestor.
        ends = [xml.required(element, side, "link", owner) for side in ("predecessor", "successor")]
        leading, following = (
            {joint.name for joint in chain(joints, link) if joint.kind != "fixed"}
            for link in require_known(owner, "link", ends, links)
        )
        ratio = xml.number(element.find("ratio"), "value", owner, 1)
        weights = dict.fromkeys(sorted(leading - following), -ratio)
        weights |= dict.fromkeys(sorted(following - leading), 1.0)
        if weights:
            yield Coupling(element.attrib["name"], weights, 0.0)


def _optional_numbers(tag: Element, key: str) -> Array | None:
    return xml.numbers(tag.attrib[key], key) if key in tag.attrib else None


def _workspace(element: Element | None) -> Workspace | None:
    if element is None:
        return None
    return Workspace(*(abs(xml.number(element, k, "<pkm>")) for k in ("radius", "height", "turn")))


def _demo(element: Element | None) -> Demo | None:
    if element is None:
        return None
    start, goal = (xml.numbers(element.get(key, ""), f"demo {key}") for key in ("start", "goal"))
    duration, peak = (xml.number(element, key, "<pkm>") for key in ("duration", "acceleration"))
    return Demo(start, goal, duration if duration > 0 else None, peak if peak > 0 else None)


def stock_urdf(description: Description) -> Element:
    """Write one URDF that stock parsers accept."""
    return fill_required_limits(fromstring(description.urdf))


def fill_required_limits(root: Element) -> Element:
    """Fill in the limits that stock parsers insist on. Zero reads back as no limit."""
    for joint in root.findall("joint"):
        if joint.get("type") in ("revolute", "prismatic") and joint.find("limit") is None:
            joint.append(Element("limit"))
        for limit in joint.findall("limit"):
            limit.attrib = {"effort": "0", "velocity": "0"} | limit.attrib
    return root
