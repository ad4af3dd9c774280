"""Choose a solver for a description, and say what is wrong with one that has none."""

import dataclasses
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError, InputError, unknown
from pkm_description import edit, xml
from pkm_description.checks import without_checks
from pkm_description.formats.urdf import parse
from pkm_description.model import Description
from pkm_description.read import Side, Source, read

from . import notes
from .clearance.notes import clearance_notes, joint_notes
from .general.assembly import assemble
from .general.bodies import unrelated_motors, without_unrelated
from .general.mechanism import Mechanism
from .general.roles import assign_roles
from .general.solver import GeneralSolver
from .robot import Robot
from .rods.families import FAMILIES
from .rods.verify import verify
from .solver import Solver

_LOG = logging.getLogger("pkm")


@dataclass
class Diagnosis:
    """What a description is. The robot loads if there are no problems."""

    name: str
    loops: int
    loop_formats: list[str]
    motors: list[str]
    solver: str = "general"
    mobility: int | None = None
    """The number of independent motions, idle spins included."""
    idle_spins: int | None = None
    """The motions that move neither a motor nor the tool."""
    actuation_redundancy: int | None = None
    kinematic_redundancy: int | None = None
    closure_error: float | None = None
    """The largest gap left in a loop, in metres or radians."""
    tool: str | None = None
    axes: list[str] | None = None
    home: list[float] | None = None
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    guesses: dict[str, object] = field(default_factory=dict)
    """What the file leaves open, as keys of a side file. Each has a sentence among the warnings."""


class _Analysis(NamedTuple):
    diagnosis: Diagnosis
    solver: Solver | None = None
    surprises: Sequence[str] = ()
    """The warnings that loading repeats."""


def load(
    robot: Source,
    /,
    *,
    side: Side = None,
    solver: str = "auto",
    skip_checks: str | Iterable[str] = (),
    **arguments: object,
) -> Robot:
    """Load a built-in robot by name, or a URDF, xacro, MJCF or SDF file.

    Other keywords are xacro arguments.
    `side` is a side file's path, or its content. `solver="general"` ignores a closed form.
    `skip_checks` names checks that motions need not pass, such as "rod_force".
    Raises DescriptionError with everything that the description lacks.
    """
    if solver not in ("auto", "general"):
        raise InputError(unknown("solver", solver, ("auto", "general")))
    return _robot(without_checks(read(robot, side, arguments), skip_checks), solver)


def load_text(urdf: str) -> Robot:
    """Load a `Robot.urdf`. No xacro runs, so the text may have come from elsewhere."""
    try:
        return _robot(parse(ElementTree.fromstring(urdf), Path.cwd()), "auto")
    except ElementTree.ParseError as cause:
        raise DescriptionError(f"the description is no XML: {cause}") from None


def _robot(description: Description, solver: str) -> Robot:
    found = _closed_form(description)
    surprises: Sequence[str] = ()
    if found is None or solver == "general":
        diagnosis, found, surprises = _analyze(description, found)
        if found is None:
            raise DescriptionError(f"{description.name}: {'; '.join(diagnosis.problems)}")
    for warning in [*description.warnings, *surprises, *joint_notes(found)]:
        _LOG.warning("%s: %s", description.name, warning)
    return Robot(found)


def check(robot: Source, /, *, side: Side = None, **arguments: object) -> Diagnosis:
    """Assemble a description and report on it. Raises only if the file cannot be read."""
    description, closed_form, problems = read(robot, side, arguments), None, []
    try:
        closed_form = _closed_form(description)
    except DescriptionError as cause:
        problems.append(str(cause))
    diagnosis, solver, _ = _analyze(description, closed_form)
    if closed_form:
        diagnosis.solver = f"{description.family} closed form"
    diagnosis.warnings += description.warnings + notes.physical_warnings(description)
    if solver := closed_form or solver:
        try:
            diagnosis.warnings += clearance_notes(solver)
        except DescriptionError as cause:
            problems.append(str(cause))
    diagnosis.problems[:0] = problems
    return diagnosis


def _closed_form(description: Description) -> Solver | None:
    if not description.family:
        return None
    if description.family not in FAMILIES:
        raise DescriptionError(unknown("family", description.family, FAMILIES))
    # A closed form has no place for a gripper's motor, or for a tool that is mounted askew.
    absolute = description.orientation == "absolute" and description.tool in description.links
    askew = absolute and not np.allclose(description.frames()[description.tool][:3, :3], np.eye(3))
    if askew or unrelated_motors(description):
        return None
    solver = FAMILIES[description.family](description)
    verify(solver)
    return solver


def _family_home(description: Description, closed_form: Solver | None) -> Array | None:
    """Return a family's joint positions at home, even if its closed form cannot serve the robot."""
    if description.family not in FAMILIES:
        return None
    try:
        solver = closed_form or FAMILIES[description.family](without_unrelated(description))
        positions = solver.joint_positions(solver.home[None])[0]
    except DescriptionError:
        return None
    known = {j.name: p for j, p in zip(solver.description.movable, positions, strict=True)}
    return np.array([known.get(joint.name, 0.0) for joint in description.movable])


def _analyze(description: Description, closed_form: Solver | None) -> _Analysis:
    """Run the general solver's analysis, from a closed form's home if there is one."""
    loops, motors = len(description.loops), list(description.motors)
    report = Diagnosis(description.name, loops, description.formats, motors)
    assembly = assemble(Mechanism(description), _family_home(description, closed_form))
    gaps = assembly.gaps
    report.closure_error = max(gaps.values(), default=0.0)
    if not assembly.closed:
        worst = max(gaps, key=lambda name: gaps[name])
        report.problems.append(
            f"loop {worst} cannot close: at best its ends stay {gaps[worst]:.3g} (m or rad) apart"
        )
        return _Analysis(report)

    roles = assign_roles(assembly)
    report.mobility, report.idle_spins = roles.mobility, roles.idle
    if not loops and not description.couplings:
        report.problems.append("it declares no loops; add them under `loops` in a side file")
        return _Analysis(report)
    guesses = list(notes.role_guesses(description, roles))
    report.problems += roles.problems
    solver = None
    try:
        solver = None if report.problems else GeneralSolver(roles.description, assembly)
    except DescriptionError as cause:
        report.problems.append(str(cause))
    if solver:
        solver.description = _with_roles(solver)
        guesses += notes.home_guesses(description, assembly, solver)
    report.guesses = {guess.key: guess.value for guess in guesses}
    report.warnings += [guess.note for guess in guesses]
    if roles.missing_motors:
        report.guesses["motors"] = motors + roles.missing_motors
    if solver is None:
        return _Analysis(report)

    resolved = solver.description
    report.tool, report.axes, report.motors = resolved.tool, [*resolved.axes], [*resolved.motors]
    report.home = (solver.home[: len(resolved.axes)].round(12) + 0.0).tolist()
    report.kinematic_redundancy = len(resolved.redundant)
    report.actuation_redundancy = len(resolved.motors) - len(solver.home)
    warnings = notes.assembly_warnings(assembly, solver) + notes.placeholder_warnings(solver)
    report.warnings += warnings
    return _Analysis(
        report, solver, [guess.note for guess in guesses if guess.surprising] + warnings
    )


def _with_roles(solver: Solver) -> Description:
    """Write the inferred roles into the URDF, so that it loads the same way on its own."""
    description = solver.description
    root = ElementTree.fromstring(description.urdf)
    tag, home = edit.pkm_tag(root), solver.home[: len(description.axes)]
    roles = {"tool": description.tool, "axes": description.axes, "home": home}
    tag.attrib |= {
        k: xml.text(v) for k, v in (roles | {"redundant": description.redundant}).items()
    }
    edit.remove(tag, "assembly")
    positions = solver.joint_positions(solver.home[None])[0]
    for joint, position in zip(description.movable, positions, strict=True):
        xml.add(tag, "assembly", joint=joint.name, position=position)
    return dataclasses.replace(description, urdf=xml.to_text(root), home=home)
