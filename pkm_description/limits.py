"""Find joint limits that do not say what their author meant."""

import math
from xml.etree.ElementTree import Element

from .model import Description

# Two turns each way is a wide range in radians, and beyond 720 a bound is only a placeholder.
_DEGREES = (4 * math.pi, 720)


def unset_limits(root: Element) -> dict[tuple[str, str], str]:
    """Map (joint, "effort", "velocity" or "range") to its text, where that means no limit."""
    found = {}
    for joint in root.findall("joint[limit]"):
        name, limit = joint.get("name", ""), joint.findall("limit")[0]
        for key in ("effort", "velocity"):
            if _number(limit.get(key, "")) <= 0:
                found[name, key] = limit.attrib[key]
        ends = [_number(limit.get(key, "0")) for key in ("lower", "upper")]
        if joint.get("type") != "continuous" and ends == [0, 0]:
            found[name, "range"] = "0 to 0"
    return found


def limit_warnings(description: Description, unset: dict[tuple[str, str], str]) -> list[str]:
    """Name the motors' limits that were ignored, and the ranges that look like degrees."""
    warnings = []
    for key in ("effort", "velocity"):
        unrated = [
            name
            for name in description.motors
            if (name, key) in unset and math.isinf(getattr(description.joints[name], key))
        ]
        if unrated:
            warnings.append(
                f'{key}="{unset[unrated[0], key]}" is read as not given, so {", ".join(unrated)} '
                f"has no {key} limit; give one under `motors` in a side file"
            )
    wide = [
        joint
        for joint in description.movable
        if joint.kind == "revolute" and any(map(_looks_like_degrees, (joint.lower, joint.upper)))
    ]
    if wide:
        lower, upper = wide[0].lower, wide[0].upper
        warnings.append(
            f"the range of {', '.join(joint.name for joint in wide)} looks like degrees, but is "
            f"read as radians: for {lower:g}° to {upper:g}° write {math.radians(lower):.4g} to "
            f"{math.radians(upper):.4g}"
        )
    return warnings


def _looks_like_degrees(bound: float) -> bool:
    if not _DEGREES[0] < abs(bound) <= _DEGREES[1]:
        return False
    return bound == round(bound) or abs(math.remainder(bound, math.pi)) > 0.01


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan  # the parser names it
