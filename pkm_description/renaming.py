"""Give links and joints the names that another format allows."""

import dataclasses
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple
from xml.etree.ElementTree import fromstring

from pkm_core.errors import DescriptionError

from .drawing import WORLD
from .formats.urdf import parse
from .model import Assembled
from .names import Names

SDF_ANCHOR = "pkm_anchor"
_SDF_GROUND = "pkm_ground"
_LINK_KEYS = ("link", "tool", "parent", "child", "first", "second")


class Renamed(NamedTuple):
    """A robot under other names, and each changed name by its old one."""

    model: Assembled
    links: dict[str, str]
    joints: dict[str, str]


def for_mjcf(model: Assembled) -> Renamed:
    """The root is the body `world`, and no other may be."""
    description = model.description
    links = {WORLD: Names(description.links).new(WORLD, "_link")} | {description.root: WORLD}
    return _renamed(model, {old: links[old] for old in links if old in description.links}, {})


def for_sdf(model: Assembled, keep_motors: bool = False) -> Renamed:
    """Links and joints share one set of names, without `world`, `::` or `__name__`.

    Where a link and a joint clash, the joint gives way, unless ros2_control needs its name.
    """
    description = model.description
    kept = description.motors if keep_motors else ()
    if illegal := [name for name in kept if name != sdf_name(name) or name in (WORLD, SDF_ANCHOR)]:
        raise DescriptionError(
            f"ros2_control needs the motors' names, and Gazebo forbids {illegal[0]!r}; "
            'rename it, or include its model with merge="true"'
        )
    reserved = {WORLD, SDF_ANCHOR}
    names = Names([*reserved, *description.links, *description.joints])

    def mapped(old: Iterable[str], taken: Collection[str], suffix: str) -> dict[str, str]:
        wrong = (name for name in old if name in taken or name != sdf_name(name))
        return {n: names.new(_SDF_GROUND if n == WORLD else sdf_name(n), suffix) for n in wrong}

    first = description.joints if keep_motors else ()
    links = mapped(description.links, {*reserved, *first}, "_link")
    joints = mapped(description.joints, reserved | set(description.links) - set(links), "_joint")
    return _renamed(model, links, joints)


def sdf_name(name: str) -> str:
    """Take out what SDF reserves: `::` sets scopes apart, and `__name__` is its own."""
    name = re.sub("::+", "__", name.strip()) or "_"
    return f"{name}x" if name.startswith("__") and name.endswith("__") else name


def _renamed(model: Assembled, links: dict[str, str], joints: dict[str, str]) -> Renamed:
    description = model.description
    root = fromstring(description.urdf)
    named = [(e, "name", links) for e in root.findall("link")]
    named += [
        (e, "name", joints) for e in root.findall("joint") + root.findall("transmission/joint")
    ]
    named += [(e, "joint", joints) for e in root.iter()]
    named += [(e, key, links) for e in root.iter() for key in _LINK_KEYS]
    for element, key, names in named:
        if element.get(key) in names:
            element.set(key, names[element.attrib[key]])
    # The writers name their helpers after the loops.
    loops = Names()
    for loop in root.findall("constraint"):
        loop.set("name", loops.new(re.sub("::+", "__", loop.attrib["name"])))
    for tag in root.findall("pkm[@redundant]"):
        tag.set("redundant", " ".join(joints.get(n, n) for n in tag.attrib["redundant"].split()))
    tool = links.get(description.tool, description.tool)
    motors = tuple(joints.get(name, name) for name in description.motors)
    renamed = dataclasses.replace(parse(root, description.folder), tool=tool, motors=motors)
    return Renamed(dataclasses.replace(model, description=renamed), links, joints)
