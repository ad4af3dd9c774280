"""From measurements to a description of the robot as it was built."""

import contextlib
import fnmatch
import itertools
import logging
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array, Mask, as_number, show, valid_rows
from pkm_core.errors import ConvergenceError, DescriptionError, InputError, PkmError, unknown
from pkm_core.files import write_whole
from pkm_description import edit, xml
from pkm_kinematics import Robot
from pkm_kinematics.region import random_coordinates

from .coverage import Coverage
from .geometry_fit import ENCODERS, Fitted, GeometryFit, Settings
from .instruments import Instruments
from .linkage import Linkage
from .measurements import MAX_ROWS, Measurements, read_measurements
from .results import Parameter, require_new, require_urdf, robot_from, save_figure
from .structure import BindingError, Structure

TOLERANCE = 0.025
"""How wrong a dimension is expected to be at most, as a share of a limb's length."""
_MOST_OUTLIERS, _WORST_FIT, _BETTER = 0.25, 0.01, 0.8
# A dimension that changes by so many tolerances is more likely a fault of the set-up.
_SUSPECT_CHANGE = 3.0
_HINT = (
    "Check the robot, the order of the columns, the motors' directions, and the units, which are m "
    "and rad unless the header names others. An instrument with a frame of its own needs that "
    "frame fitted"
)
_LOG = logging.getLogger("pkm")


class Outlier(NamedTuple):
    """A row that was left out."""

    file: str
    line: int
    cause: str


class HeldOutErrors(NamedTuple):
    """One quantity's error at each row: of the description, and of the fit to all other rows."""

    file: str
    quantity: str
    unit: str
    lines: Array
    before: Array
    after: Array
    noise: float
    """The standard deviation of one measured number, as given or as estimated."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """The result of `calibrate`."""

    robot: Robot
    """As built. It takes the same encoder readings."""
    parameters: tuple[Parameter, ...]
    """The dimensions that the data can tell apart."""
    setup: tuple[Parameter, ...]
    """The instruments' own unknowns, which are not part of the description."""
    errors: tuple[HeldOutErrors, ...]
    outliers: tuple[Outlier, ...]
    uncertainty: float
    """The largest standard deviation of what was measured, anywhere in the workspace, m."""
    _inputs: tuple[str, ...]

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the description as a URDF."""
        write_whole(require_urdf(require_new(path, self._inputs)), self.robot.urdf)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the errors and the parameters, as PNG, SVG or PDF."""
        from .figures import calibration_figure

        save_figure(calibration_figure(self), require_new(path, self._inputs))


def calibrate(
    robot: Robot,
    *files: str | os.PathLike[str],
    frame: bool = False,
    marker: bool = False,
    fit: Sequence[str] = (),
    noise: float | None = None,
    tolerance: float | None = None,
    units: Mapping[str, str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Calibration:
    """Fit a robot's dimensions to CSV files of encoder readings and what was measured there.

    `frame` also fits the instrument's frame, and `marker` the measured point's place on the tool.
    `fit` names the only dimensions to change, with wildcards, such as "motor_* zero". `noise` is
    that of a measured length, and is otherwise estimated. `tolerance` is how wrong a dimension may
    be, by default 2.5% of a limb's length. `units`, such as {"m": "mm"}, are those of the
    files' bare numbers. `progress` gets a line every few seconds.

    Raises InputError if the data are too few, or fit no such robot.
    """
    if not isinstance(robot, Robot):
        raise InputError(f"calibrate takes a Robot from load(), got {robot!r:.60}")
    linkage, size = Linkage(robot), robot.solver.size
    read = [read_measurements(file, robot, units) for file in files]
    rows = sum(len(each.lines) for each in read)
    if not 0 < rows <= MAX_ROWS:
        raise InputError(f"calibrate takes files with 1 to {MAX_ROWS} rows in all, got {rows}")
    for first, second in itertools.combinations(read, 2):
        if np.array_equal(first.readings, second.readings) and np.array_equal(
            first.values, second.values
        ):
            raise InputError(f"{second.file} repeats {first.file}; a row may count only once")
    settings = Settings(
        TOLERANCE * size if tolerance is None else _length(tolerance, "tolerance", size),
        0.0 if noise is None else _length(noise, "noise", _WORST_FIT * size),
        _allowed(linkage, fit),
        progress,
    )
    data, outliers = _assembled(linkage, read)
    problem = GeometryFit(linkage, data, Instruments(robot, read, frame, marker), settings)
    u = workspace_samples(robot, 80)
    readings = robot.inverse_kinematics(u[:16])
    structure = Structure(linkage, readings, ideal=True)
    coverage = Coverage(problem, structure, u, settings)
    coverage.require_enough()

    hint = _typical_misses(problem) + _HINT
    try:
        before = problem.run(None) if problem.instruments.free.any() else None
        found = _fit_keeping_motion(problem, structure, before)
    except ConvergenceError as cause:
        raise InputError(f"the measurements fit no such robot: {cause}. {hint}") from None
    built = None
    with contextlib.suppress(PkmError):
        relaxed = Structure(linkage, readings, ideal=False)
        if _is_better(problem, problem.run(relaxed, found, steps=1), found):
            freer = problem.run(relaxed, found)
            built, found = _described(freer.linkage), freer

    outliers += _outliers(problem, found)
    errors = _held_out(problem, found, before.setup if before else problem.first_setup)
    _require_fit(outliers, rows, errors, size, hint)
    _warn_of_surprises(found.linkage, errors, settings)
    _warn_of_unmeasured_axes(robot, read)
    worst = coverage.uncertainty(found.solution.noise, found.solution.kept)
    if worst.value > max(10 * errors[0].noise, 2e-4 * size):
        _LOG.warning(
            "at %s the robot stays uncertain by %.2g m; measure there too",
            show(worst.pose),
            worst.value,
        )
    return Calibration(
        built or _described(found.linkage),
        *_parameters(problem, found),
        errors,
        tuple(sorted(outliers)),
        worst.value,
        tuple(os.fspath(file) for file in files),
    )


def workspace_samples(robot: Robot, count: int) -> Array:
    """Draw the same coordinates each time."""
    u = random_coordinates(robot, count, np.random.default_rng(0))
    if len(u) < count / 4:
        raise DescriptionError(f"{robot.name} can reach too little of its workspace")
    return u


def _length(value: float, name: str, most: float) -> float:
    if (length := as_number(value, name, positive=True)) > most:
        raise InputError(
            f"{name} must be under {most:.2g} m for this robot, got {length:g} m; is that in mm?"
        )
    return length


def _allowed(linkage: Linkage, patterns: Sequence[str]) -> Mask:
    names = [each.name for each in linkage.dimensions]
    allowed = np.full(len(names), not patterns)
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        if not (matches := fnmatch.filter(names, pattern)):
            raise InputError(unknown("dimension", pattern, names))
        allowed |= np.isin(names, matches)
    return allowed


def _assembled(
    linkage: Linkage, read: list[Measurements]
) -> tuple[list[Measurements], list[Outlier]]:
    """Set aside the rows whose readings fit no pose, or whose values are nowhere near."""
    data, outliers = [], []
    for each in read:
        start = linkage.guess(each.readings.reshape(-1, each.readings.shape[2]))
        valid = valid_rows(start.reshape(len(each.lines), -1))
        if valid.mean() < 1 - _MOST_OUTLIERS:
            raise InputError(
                f"{each.file}: the motors' positions of {(~valid).sum()} of {len(valid)} rows, "
                f"such as line {each.lines[valid.argmin()]}, fit no pose of {linkage.robot.name}. "
                + _HINT
            )
        moderate: Mask = np.asarray((abs(each.values) < 1e9).all(axis=1))
        outliers += [
            Outlier(each.file, int(n), "its motors fit no pose") for n in each.lines[~valid]
        ]
        outliers += [
            Outlier(each.file, int(n), "it is far off") for n in each.lines[valid & ~moderate]
        ]
        if not (valid & moderate).any():
            raise InputError(f"{each.file}: no row is anywhere near the robot. {_HINT}")
        data.append(each.subset(valid & moderate))
    return data, outliers


def _fit_keeping_motion(problem: GeometryFit, structure: Structure, start: Fitted | None) -> Fitted:
    try:
        return problem.run(structure, start)
    except BindingError:
        structure.narrow(problem.nominal)
        return problem.run(structure, start)


def _is_better(problem: GeometryFit, freer: Fitted, ideal: Fitted) -> bool:
    """Tell whether some quantity is clearly better predicted, and none clearly worse."""
    found = problem.linearize(problem.nominal, ideal.setup)
    if len(found.rows) < 2 * len(freer.solution.chosen):
        return False  # so few rows could favour either by chance
    kept = (freer.solution.kept & ideal.solution.kept)[found.rows]
    first, second = (
        np.bincount(
            found.groups,
            kept * (each.solution.held_out**2 + ideal.solution.noise[found.groups] ** 2 / 4),
        )
        for each in (freer, ideal)
    )
    return bool((first < _BETTER**2 * second).any() and (_BETTER**2 * first < second).all())


def _described(linkage: Linkage) -> Robot:
    """Keep the closed form if it holds for these dimensions."""
    root, robot = linkage.edited_urdf(), linkage.robot
    if robot.description.family:
        with contextlib.suppress(DescriptionError):
            return robot_from(root)
    readings = robot.inverse_kinematics(robot.solver.home[None])
    positions = linkage.assemble(readings, robot.solver.assembled.positions[None]).positions[0]
    edit.remove(tag := edit.pkm_tag(root), "assembly")
    tag.attrib = {k: v for k, v in tag.attrib.items() if k not in ("family", "working_mode")}
    for joint, position in zip(robot.joints, positions, strict=True):
        xml.add(tag, "assembly", joint=joint, position=position)
    return robot_from(root)


def _lines(problem: GeometryFit) -> Array:
    return np.concatenate([each.lines for each in problem.data])


def _outliers(problem: GeometryFit, fitted: Fitted) -> list[Outlier]:
    found, solution = problem.linearize(fitted.linkage, fitted.setup), fitted.solution
    outliers = []
    for row in np.flatnonzero(~solution.kept):
        errors, groups = found.errors[found.rows == row], found.groups[found.rows == row]
        worst = int(abs(errors / solution.noise[groups]).argmax())
        group = problem.groups[groups[worst]]
        (names,) = (each.names for each in problem.data if each.file == group.file)
        what = "the encoders disagree" if group.quantity == ENCODERS else f"{names[worst]} is off"
        cause = f"{what} by {abs(errors[worst]):.2g} {group.unit}"
        outliers.append(Outlier(group.file, int(_lines(problem)[row]), cause))
    return outliers


def _held_out(problem: GeometryFit, fitted: Fitted, setup: Array) -> tuple[HeldOutErrors, ...]:
    found, solution, results = problem.linearize(problem.nominal, setup), fitted.solution, []
    for number, group in enumerate(problem.groups):
        at = (found.groups == number) & solution.kept[found.rows]
        rows = np.unique(found.rows[at])
        before, after = (
            np.sqrt(np.bincount(found.rows[at], errors[at] ** 2))[rows]
            for errors in (found.errors, solution.held_out)
        )
        noise = float(solution.noise[number])
        results.append(HeldOutErrors(*group, _lines(problem)[rows], before, after, noise))
    return tuple(results)


def _typical_misses(problem: GeometryFit) -> str:
    """Say how far each column is from the description, which shows a swap or a wrong unit."""
    found, first, misses = problem.linearize(problem.nominal, problem.first_setup), 0, []
    for each in problem.data:
        own = (first <= found.rows) & (found.rows < first + len(each.lines))
        typical = np.median(abs(found.errors[own]).reshape(len(each.lines), -1), axis=0)
        columns = zip(each.names, typical, each.units, strict=False)
        misses += [f"{name} by {miss:.2g} {unit}" for name, miss, unit in columns]
        first += len(each.lines)
    return f"The description typically misses {', '.join(misses)}. " * bool(misses)


def _warn_of_surprises(
    linkage: Linkage, errors: Sequence[HeldOutErrors], settings: Settings
) -> None:
    for each in errors:
        if each.unit == "m" and each.quantity != ENCODERS and 0 < settings.noise < each.noise:
            _LOG.warning(
                "%s: the rows scatter by %.2g m, which is taken instead of the noise given",
                each.file,
                each.noise,
            )
    changes = abs(linkage.changes) * [each.lever for each in linkage.dimensions]
    if changes.max() > _SUSPECT_CHANGE * settings.tolerance:
        most = linkage.dimensions[changes.argmax()]
        _LOG.warning(
            "%s changes by %.2g %s, far beyond the tolerance; unless the robot is so built, fit "
            "the instrument's frame or the marker too",
            most.name,
            linkage.changes[changes.argmax()],
            most.unit,
        )


def _warn_of_unmeasured_axes(robot: Robot, data: Sequence[Measurements]) -> None:
    measured = {name for each in data for name in each.names}
    missing = [axis for axis in robot.axes if axis not in measured]
    if missing and measured & set(robot.axes):
        _LOG.warning("no row measures %s, in which the robot may stay wrong", ", ".join(missing))


def _require_fit(
    outliers: list[Outlier], rows: int, errors: Sequence[HeldOutErrors], size: float, hint: str
) -> None:
    if len(outliers) > _MOST_OUTLIERS * rows or not all(len(each.lines) for each in errors):
        raise InputError(
            f"{len(outliers)} of {rows} rows disagree with the rest, such as line "
            f"{outliers[0].line} of {outliers[0].file}, where {outliers[0].cause}. {hint}"
        )
    for each in errors:
        if each.noise > _WORST_FIT * (size if each.unit == "m" else 2):
            raise InputError(
                f"{each.file}: the best fit still misses each {each.quantity} by about "
                f"{each.noise:.2g} {each.unit}. {hint}"
            )


def _parameters(
    problem: GeometryFit, fitted: Fitted
) -> tuple[tuple[Parameter, ...], tuple[Parameter, ...]]:
    solution, instruments, dimensions, setup = fitted.solution, problem.instruments, [], []
    for k, variance in zip(
        fitted.unknowns[solution.chosen], np.diag(solution.covariance), strict=True
    ):
        spread, at = float(np.sqrt(variance) * problem.tolerances[k]), k - len(fitted.setup)
        if at < 0:
            value = float(fitted.setup[k])
            setup.append(Parameter(instruments.names[k], instruments.units[k], 0.0, value, spread))
        else:
            each = fitted.linkage.dimensions[at]
            value = each.nominal + float(fitted.linkage.changes[at])
            dimensions.append(Parameter(each.name, each.unit, float(each.nominal), value, spread))
    return tuple(dimensions), tuple(setup)
