"""Read and write the few kinds of value that URDF has."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError

from .frames import roll_pitch_yaw, transform

# Far above any length, mass or limit that means something, and far below overflow.
_LARGEST = 1e30
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def numbers(value: str, what: str, count: int | None = None, *, finite: bool = True) -> Array:
    """Parse numbers set apart by spaces."""
    try:
        parsed = np.array([float(word) for word in value.split()])
    except ValueError:
        hint = "; write decimals with a point and set numbers apart by spaces" * ("," in value)
        raise DescriptionError(f"{what} is not a number: {value!r:.60}{hint}") from None
    if count is not None and len(parsed) != count:
        raise DescriptionError(f"{what} needs {count} number(s), got {value!r:.60}")
    if np.isnan(parsed).any() or (finite and (abs(parsed) > _LARGEST).any()):
        raise DescriptionError(f"{what} must be finite, got {value!r:.60}")
    return parsed


def vector(element: Element | None, key: str, owner: str, default: str = "0 0 0") -> Array:
    """Read an attribute with as many numbers as its default has."""
    if element is None:
        return numbers(default, key)
    what = f"{owner}: <{element.tag}> {key}"
    return numbers(element.get(key, default), what, len(default.split()))


def number(element: Element | None, key: str, owner: str, default: float = 0.0) -> float:
    """Read an attribute that is one number."""
    return (
        default
        if element is None or key not in element.attrib
        else float(vector(element, key, owner, "0")[0])
    )


def origin(element: Element | None, owner: str) -> Array:
    """Read xyz and rpy as a transform."""
    return transform(vector(element, "xyz", owner), vector(element, "rpy", owner))


def direction(element: Element | None, owner: str, default: str = "1 0 0") -> Array:
    """Read an axis as a unit vector."""
    axis = vector(element, "xyz", owner, default)
    if np.linalg.norm(axis) < 1e-9:
        raise DescriptionError(f"{owner}: its axis has zero length")
    return axis / np.linalg.norm(axis)


def required(element: Element, tag: str, key: str, owner: str) -> str:
    """Read an attribute of a child element, both of which must be there."""
    child = element.find(tag)
    if child is None or not child.get(key):
        raise DescriptionError(f'{owner} needs <{tag} {key}="...">')
    return child.attrib[key]


def text(value: object) -> str:
    """Format a value, or a sequence of them, for an attribute."""
    if isinstance(value, list | tuple | np.ndarray):
        return " ".join(text(item) for item in value)
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    return _NOT_XML.sub("?", str(value))


def add(to: Element, tag: str, content: object = None, /, **attributes: object) -> Element:
    """Append a child element."""
    child = ElementTree.SubElement(to, tag, {k: text(v) for k, v in attributes.items()})
    child.text = None if content is None else text(content)
    return child


def add_origin(to: Element, frame: Array, tag: str = "origin") -> None:
    """Append a transform as xyz and rpy."""
    add(to, tag, xyz=frame[:3, 3], rpy=roll_pitch_yaw(frame))


def to_text(root: Element) -> str:
    """Serialise a document."""
    ElementTree.indent(root)
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
