"""Checks of versions, names and the tree's topology, which hold for every format."""

from collections import Counter
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from pkm_core.errors import DescriptionError, unknown

from .model import Joint, Link

FORMAT_VERSION = 1
MAX_LINKS = 500
MAX_LOOPS = 100


def require_version(version: object, what: str) -> None:
    """Refuse a format that this release does not know."""
    if str(version) != str(FORMAT_VERSION):
        raise DescriptionError(
            f"{what} has format version {version!r:.20}; this release reads {FORMAT_VERSION}"
        )


def named_elements(root: Element, tag: str, limit: int = MAX_LINKS) -> list[Element]:
    """List the elements of one kind, which must have unique names."""
    elements = root.findall(tag)
    if len(elements) > limit:
        raise DescriptionError(f"{len(elements)} <{tag}> elements are over the limit of {limit}")
    for name, count in Counter(element.get("name") for element in elements).items():
        if not name:
            raise DescriptionError(f"a <{tag}> has no name")
        if count > 1:
            raise DescriptionError(f"{count} <{tag}> elements are named {name!r}")
    return elements


def require_known(
    owner: str, what: str, names: Iterable[str], valid: Iterable[str]
) -> tuple[str, ...]:
    """Return the names after checking that each is valid and given once."""
    names, valid = tuple(names), list(valid)
    for name in names:
        if name not in valid:
            raise DescriptionError(f"{owner}: {unknown(what, name, valid)}")
        if names.count(name) > 1:
            raise DescriptionError(f"{owner}: {what} {name!r} is given twice")
    return names


def depth_first_order(links: dict[str, Link], joints: list[Joint]) -> dict[str, Joint]:
    """Check that the joints form one tree over the links, and order them depth first."""
    parent_joint: dict[str, Joint] = {}
    for joint in joints:
        for link in (joint.parent, joint.child):
            require_known(f"joint {joint.name!r}", "link", [link], links)
        if joint.child in parent_joint:
            raise DescriptionError(
                f"link {joint.child!r} is the child of both {parent_joint[joint.child].name!r} and "
                f"{joint.name!r}; write one of them as a <constraint>"
            )
        parent_joint[joint.child] = joint
    if all(joint.kind == "fixed" for joint in joints):
        raise DescriptionError("the description has no joint that moves")
    roots = [name for name in links if name not in parent_joint]
    if len(roots) != 1:
        raise DescriptionError(f"one link must have no parent, but these have none: {roots!s:.200}")
    ordered: dict[str, Joint] = {}
    pending = [joint for joint in reversed(joints) if joint.parent == roots[0]]
    while pending:
        joint = pending.pop()
        ordered[joint.name] = joint
        pending += [below for below in reversed(joints) if below.parent == joint.child]
    if disconnected := [joint.name for joint in joints if joint.name not in ordered]:
        raise DescriptionError(
            f"joint {disconnected[0]!r} is not connected to the root, {roots[0]!r}"
        )
    return ordered
