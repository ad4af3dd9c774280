"""What a user should know of a description: what was guessed, and what looks wrong."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import show
from pkm_description.model import Description, Link

from .general.assembly import Assembly
from .general.bodies import unrelated_motors
from .general.roles import Roles
from .ratings import find_placeholders
from .solver import Solver

# Joints that are this near to where they were drawn, in radians or sizes, are as drawn.
_AS_DRAWN = 0.02


class Guess(NamedTuple):
    """A key of the side file, the value that was taken for it, and a sentence that says so."""

    key: str
    value: object
    note: str
    surprising: bool = True
    """Whether loading warns of it. A diagnosis has them all."""


def role_guesses(given: Description, roles: Roles) -> Iterator[Guess]:
    """List the roles that the file left open."""
    found = roles.description
    if tool := roles.tool:
        value = {"link": tool.link, "xyz": tool.xyz} if tool.xyz else tool.link
        what = f"the point {show(np.array(tool.xyz))} on {tool.link}" if tool.xyz else tool.link
        yield Guess(
            "tool", value, f"no tool is named, so {what} is taken; set `tool` to change that"
        )
    if found.axes and not given.axes:
        note = f"the pose is taken as {' '.join(found.axes)}; set `axes` to change that"
        yield Guess("axes", list(found.axes), note)
    if given.motors_from:
        note = (
            f"the motors are taken from {given.motors_from}: {', '.join(given.motors)}; "
            "set `motors` to change that"
        )
        yield Guess("motors", list(given.motors), note, surprising=False)
    if added := [motor for motor in found.redundant if motor not in given.redundant]:
        unrelated = set(added) <= set(unrelated_motors(found))
        cause = "the tool does not depend on" if unrelated else "the pose leaves free"
        note = (
            f"{cause} {', '.join(added)}, whose positions may follow a pose's; "
            "set `redundant` to change that"
        )
        yield Guess("redundant", list(found.redundant), note, surprising=False)


def home_guesses(given: Description, assembly: Assembly, solver: Solver) -> Iterator[Guess]:
    """Say where home is, and which mode was taken if the file is not drawn there."""
    description, positions = solver.description, solver.assembled.positions
    drawn = [given.assembly.get(joint.name, 0.0) for joint in given.movable]
    moved, unassembled = (
        bool(abs((each - drawn) / solver.mechanism.units).max() > _AS_DRAWN)
        for each in (positions, assembly.positions)
    )
    if given.home is None:
        home = solver.home[: len(description.axes)].round(9) + 0.0
        where = "the nearest sound pose to how it is drawn" if moved else "as it is drawn"
        note = f"home is taken as {show(home)}, {where}; set `home` to change that"
        yield Guess("home", home.tolist(), note, surprising=False)
    if unassembled and not given.assembly and not given.family:
        value = dict(zip(solver.mechanism.index, (positions.round(6) + 0.0).tolist(), strict=True))
        note = "the assembly mode is the one nearest to joint zero; set `assembly` to change that"
        yield Guess("assembly", value, note, surprising=False)


def assembly_warnings(assembly: Assembly, solver: Solver) -> list[str]:
    """Report rounding that was taken out, and joints that no assembly keeps in their limits."""
    warnings = []
    if (correction := assembly.correction) and max(correction.shift, correction.turn) > 1e-8:
        warnings.append(
            "its loops are over-constrained and its numbers rounded, so its joints were moved by "
            f"up to {correction.shift:.1g} m and {correction.turn:.1g} rad to make them exact"
        )
    beyond = solver.mechanism.beyond(solver.assembled.positions)
    if names := [name for name, out in zip(solver.mechanism.index, beyond, strict=True) if out]:
        warnings.append(
            f"at home, {', '.join(names)} would be beyond the limits; check those, or choose "
            "another pose or mode with `home` and `assembly`"
        )
    return warnings


def placeholder_warnings(solver: Solver) -> list[str]:
    """Name the motors' limits that look like an exporter's."""
    description, found = solver.description, find_placeholders(solver)
    parts = []
    for key, marked in found._asdict().items():
        names = [name for name, mark in zip(description.motors, marked, strict=True) if mark]
        values = sorted({getattr(description.joints[name], key) for name in names})
        if names:
            parts.append(f"{key} {' or '.join(f'{v:g}' for v in values)} of {', '.join(names)}")
    if not parts:
        return []
    pace = ", so a move without a duration takes a modest pace" * bool(found.effort.any())
    return [
        f"these limits look like placeholders: {' and '.join(parts)}{pace}; "
        "set `effort` and `velocity` under `motors`"
    ]


def physical_warnings(description: Description) -> list[str]:
    """Name the masses and ratings that are missing or impossible."""
    warnings = [fault for link in description.links.values() if (fault := _inertia_warning(link))]
    if description.massless:
        warnings.append(
            "its links have no masses: kinematics and speed-limited plans work, but efforts, "
            "energy and simulation need an <inertial> in each link"
        )
    unrated = [name for name in description.motors if np.isinf(description.joints[name].effort)]
    if unrated:
        warnings.append(
            f"no effort limit for {', '.join(unrated)}: "
            "fastest moves and capability need one, under `motors`"
        )
    return warnings


def _inertia_warning(link: Link) -> str | None:
    smallest, middle, largest = np.linalg.eigvalsh(link.inertia)
    if smallest < -1e-9 * largest or smallest + middle < largest * (1 - 1e-6):
        return (
            f"link {link.name} has an impossible inertia: no body has the principal moments "
            f"{smallest:.3g}, {middle:.3g} and {largest:.3g} kg m²"
        )
    return None
