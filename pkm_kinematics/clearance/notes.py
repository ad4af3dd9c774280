"""What loading and `check` say about a description's clearances."""

from collections.abc import Iterator

from pkm_description.model import Description
from pkm_description.scene import EMPTY_SCENE

from ..solver import Solver
from .contacts import Contacts
from .joints import JointMargins
from .solids import checked_shapes, read_meshes


def joint_notes(solver: Solver) -> list[str]:
    """Name the ranges that are not enforced, and a cone that home is outside of.

    Raises DescriptionError for a cone that has no axis.
    """
    notes, home = list(solver.ranges.notes), solver.assembled.positions
    if solver.description.cones:
        joints = JointMargins(solver.assembled, solver.ranges)
        (margins,) = joints.margins(home[None], joints.columns)
        if joints.violated(home[None], joints.columns).any():
            excess = joints.excess(int(margins.argmin()), float(margins.min()), home)
            notes.append(f"at home {excess}; check the cone, or choose another `home`")
    return notes


def clearance_notes(solver: Solver) -> list[str]:
    """Say that too, and what else is not checked."""
    notes = joint_notes(solver)
    if skipped := sorted(solver.description.skipped_checks):
        notes.append(f"skip_checks switches off: {', '.join(skipped)}")
    notes += _shapeless(solver.description)
    if "self_collision" not in skipped and (unread := read_meshes(solver.description)):
        notes.append(unread)
    if exempt := Contacts(solver.assembled, EMPTY_SCENE).exempt:
        listed = "; ".join(" and ".join(pair) for pair in exempt[:4])
        more = f"; {len(exempt) - 4} more pairs" * (len(exempt) > 4)
        notes.append(f"these touch at home, so are not checked against each other: {listed}{more}")
    return notes


def _shapeless(description: Description) -> Iterator[str]:
    shapes = checked_shapes(description)
    bare = [name for name, link in description.links.items() if link.shapes and not shapes[name]]
    if bare:
        yield (
            f"{len(bare)} link(s), such as {bare[0]}, have visuals but no collision shapes as the "
            "others do, so they are not checked for collisions"
        )
