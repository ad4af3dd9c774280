"""The checks of a real machine's limits, each of which a user can switch off by name."""

import dataclasses
from collections.abc import Iterable
from xml.etree.ElementTree import fromstring

from pkm_core.errors import DescriptionError, InputError, PkmError, unknown

from . import edit, xml
from .model import Description

CHECKS = (
    "self_collision",
    "scene",
    "joint_limits",
    "ball_cones",
    "rod_force",
    "torque_speed",
    "continuous_torque",
    "effort_bounds",
)


def check_names(
    names: str | Iterable[str], error: type[PkmError] = DescriptionError
) -> frozenset[str]:
    """Read names from a list, or from text that sets them apart by spaces or commas."""
    if not isinstance(names, Iterable):
        raise error(f"skip_checks takes names from {', '.join(CHECKS)}, got {names!r:.40}")
    text = names if isinstance(names, str) else " ".join(map(str, names))
    words = text.lower().replace(",", " ").replace("-", "_").split()
    for word in words:
        if word not in CHECKS:
            raise error(f"skip_checks: {unknown('check', word, CHECKS)}")
    return frozenset(words)


def without_checks(description: Description, names: str | Iterable[str]) -> Description:
    """Switch more checks off, in the URDF too, since that is what the nodes load."""
    skipped = description.skipped_checks | check_names(names, InputError)
    if skipped == description.skipped_checks:
        return description
    root = fromstring(description.urdf)
    edit.pkm_tag(root).set("skip_checks", " ".join(sorted(skipped)))
    return dataclasses.replace(description, urdf=xml.to_text(root), skipped_checks=skipped)
