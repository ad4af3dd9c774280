"""What the studies share."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics
from pkm_planner import Plan

from ..figures import GridMap
from ..report import Report

# The papers give neither the links' shapes nor the ball joints' travel.
UNCHECKED: dict[str, Any] = {"skip_checks": ("self_collision", "ball_cones")}
UNCHECKED_NOTE = "As in the paper, self-collision and the ball joints' cones are not checked."


class SimulatedRun(Protocol):
    """What a study reads of a simulation's result."""

    @property
    def effort(self) -> Array: ...
    @property
    def error(self) -> Array: ...
    @property
    def peak_acceleration(self) -> float: ...


Simulator: TypeAlias = Callable[[Dynamics, Plan], SimulatedRun]


def compare_with_paper(
    report: Report, name: str, caption: str, rows: Sequence[tuple[str, float | None, float | None]]
) -> None:
    """Tabulate (quantity, printed, ours) with the difference."""
    full = [(*row, None if row[1] is None or row[2] is None else row[2] - row[1]) for row in rows]
    report._table(name, caption, ("", "printed", "ours", "difference"), full)


def disc_map(
    radius: float, rest: Sequence[float], index: Callable[[Array], Array], count: int = 61
) -> GridMap:
    """Evaluate an index over a disc in x and y. `rest` is the remainder of the pose."""
    line = np.linspace(-radius, radius, count)
    x, y = np.meshgrid(line, line, indexing="ij")
    inside, values = np.hypot(x, y) <= radius * (1 + 1e-9), np.full(x.shape, np.nan)
    values[inside] = index(
        np.column_stack([x[inside], y[inside], np.tile(rest, (inside.sum(), 1))])
    )
    return GridMap(line, line, values)
