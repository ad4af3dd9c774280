"""Fit a linkage and the instruments' set-up to measurements, by Gauss-Newton steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_core.errors import ConvergenceError
from pkm_core.progress import Heartbeat

from .instruments import Instruments
from .linkage import Linkage
from .measurements import Measurements
from .regression import Problem, Solution, solve
from .structure import Structure

# As shares of a limb's length: the finest instrument that is believed in, and a usual one.
_LEAST_NOISE, USUAL_NOISE = 1e-6, 5e-5
ENCODERS = "encoders"


class Group(NamedTuple):
    """Errors that share their noise."""

    file: str
    quantity: str
    unit: str


class Linearized(NamedTuple):
    """All errors, and their slopes by the set-up and then the dimensions."""

    errors: Array
    slopes: Array
    rows: Array
    groups: Array
    valid: Mask
    """The rows at which the linkage could be assembled."""


class Fitted(NamedTuple):
    linkage: Linkage
    setup: Array
    solution: Solution
    unknowns: Array
    """Where each of the solution's unknowns is, among the set-up and then the dimensions."""


@dataclass(frozen=True)
class Settings:
    """How wrong a dimension may be and the noise of a length or zero, m, and what may be fitted."""

    tolerance: float
    noise: float
    allowed: Mask
    progress: Callable[[str], None] | None = None


class GeometryFit:
    """The measurements must be ones that the description can be assembled at."""

    def __init__(
        self,
        linkage: Linkage,
        data: Sequence[Measurements],
        instruments: Instruments,
        settings: Settings,
    ) -> None:
        self.nominal, self.data, self.instruments = linkage, data, instruments
        self._settings, count = settings, len(linkage.robot.motors)
        self._readings = np.vstack([each.readings.reshape(-1, count) for each in data])
        self._start = linkage.guess(self._readings)
        self.groups: list[Group] = []
        self._heartbeat = Heartbeat(settings.progress)
        tools = self._by_file(linkage.assemble(self._readings, self._start).tool)
        self.first_setup = instruments.first_setup(data, tools)
        # A set-up can be anything.
        wide = [linkage.size if unit == "m" else 1.0 for unit in instruments.units]
        self.tolerances = np.append(
            wide, [settings.tolerance / d.lever for d in linkage.dimensions]
        )

    def _by_file(self, values: Array) -> list[Array]:
        """Split what has a row a pose into (rows, poses, ...) for each file."""
        shapes = [each.readings.shape[:2] for each in self.data]
        parts = np.split(values, np.cumsum([rows * poses for rows, poses in shapes])[:-1])
        return [
            p.reshape(*shape, *values.shape[1:]) for p, shape in zip(parts, shapes, strict=True)
        ]

    def _group(self, group: Group) -> int:
        if group not in self.groups:
            self.groups.append(group)
        return self.groups.index(group)

    def linearize(self, linkage: Linkage, setup: Array) -> Linearized:
        """Evaluate a linkage and a set-up."""
        found, parts, first = linkage.assemble(self._readings, self._start), [], 0
        kept = (
            found.valid,
            found.tool,
            found.tool_slopes,
            found.disagreement,
            found.disagreement_slopes,
        )
        for each, valid, tool, twists, spare, spare_slopes in zip(
            self.data, *map(self._by_file, kept), strict=True
        ):
            count, measured = len(tool), self.instruments.errors(each, tool, setup)
            slopes = np.dstack([measured.by_setup, (measured.by_tool @ twists).sum(axis=1)])
            spare = spare.reshape(count, -1)
            spare_slopes = spare_slopes.reshape(*spare.shape, twists.shape[-1])
            spare_slopes = np.dstack([np.zeros((*spare.shape, len(setup))), spare_slopes])
            length = each.names[0] if each.units.count("m") == 1 else "position"
            groups = [Group(each.file, length if u == "m" else "angle", u) for u in each.units]
            groups += [Group(each.file, ENCODERS, "m")] * spare.shape[1]
            parts.append(
                Linearized(
                    np.hstack([measured.values, spare]).ravel(),
                    np.hstack([slopes, spare_slopes]).reshape(-1, slopes.shape[2]),
                    first + np.arange(count).repeat(len(groups)),
                    np.tile([self._group(group) for group in groups], count),
                    valid.all(axis=1),
                )
            )
            first += count
        return Linearized(*map(np.concatenate, zip(*parts, strict=True)))

    def unknowns(self, structure: Structure | None) -> Array:
        """List the set-up's free numbers, and with a structure the dimensions that may lead."""
        free = self._settings.allowed & (structure.free if structure else False)
        return np.flatnonzero(np.append(self.instruments.free, free))

    def scaled(self, slopes: Array, ties: Array, unknowns: Array) -> Array:
        """Return the slopes by the unknowns, with their followers, in units of their tolerances."""
        count = len(self.first_setup)
        tied = np.hstack([slopes[:, :count], slopes[:, count:] @ ties])
        return tied[:, unknowns] * self.tolerances[unknowns]

    def noise_of(self, length: float) -> Array:
        """Return each group's noise, given that of a length."""
        return length / np.array(
            [1 if g.unit == "m" else self.nominal.size / 2 for g in self.groups]
        )

    def run(
        self, structure: Structure | None, start: Fitted | None = None, steps: int = 15
    ) -> Fitted:
        """Fit the set-up, and with a structure the dimensions too. Raises ConvergenceError."""
        linkage, setup = (start.linkage, start.setup) if start else (self.nominal, self.first_setup)
        unknowns, count = self.unknowns(structure), len(setup)

        def ties(linkage: Linkage) -> Array:
            return structure.ties(linkage) if structure else np.eye(len(linkage.changes))

        # Dimensions that do the same in the description are one, however they differ later.
        first = self.scaled(
            self.linearize(self.nominal, setup).slopes, ties(self.nominal), unknowns
        )
        lengths = [group.unit == "m" and group.quantity != ENCODERS for group in self.groups]
        noise = [self.noise_of(share * linkage.size) for share in (_LEAST_NOISE, USUAL_NOISE)]
        noise.append(self._settings.noise * np.array(lengths))
        for number in range(steps):
            self._heartbeat(f"Fitting {len(unknowns)} unknowns, step {number + 1}.")
            found, tied = self.linearize(linkage, setup), ties(linkage)
            slopes = self.scaled(found.slopes, tied, unknowns)
            now = (np.append(setup - self.first_setup, linkage.changes) / self.tolerances)[unknowns]
            # A row that can no longer be assembled is as good as mistyped.
            errors = np.where(found.valid[found.rows], found.errors, linkage.size) - slopes @ now
            solution = solve(Problem(errors, slopes, found.rows, found.groups, *noise), first, now)
            if not solution.kept.any():
                raise ConvergenceError("no row agrees with the others")
            step = np.zeros(len(self.tolerances))
            step[unknowns] = (solution.x - now) * self.tolerances[unknowns]
            setup = setup + step[:count]
            if structure:
                linkage = structure.restored(linkage.changed(tied @ step[count:]))
            moved = abs(slopes @ (solution.x - now) / solution.noise[found.groups])
            # A row or a dimension on the edge of being used may come and go for ever.
            if steps == 1 or moved[solution.kept[found.rows]].max() < (0.5 if number < 10 else 5):
                return Fitted(linkage, setup, solution, unknowns)
        raise ConvergenceError("the fit does not settle")
