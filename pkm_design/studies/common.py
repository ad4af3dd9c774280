"""What the studies share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pkm_core.arrays import Array

from ..report import Report


def against_paper(
    report: Report, name: str, caption: str, rows: Sequence[tuple[str, float | None, float | None]]
) -> None:
    """Tabulate (quantity, printed, ours) with the difference."""
    full = [(*row, None if row[1] is None or row[2] is None else row[2] - row[1]) for row in rows]
    report._table(name, caption, ("", "printed", "ours", "difference"), full)


def disc_map(
    radius: float, rest: Sequence[float], index: Callable[[Array], Any], count: int = 61
) -> tuple[Array, Array, Array]:
    """Evaluate an index over a disc in x and y. `rest` is the remainder of the pose."""
    line = np.linspace(-radius, radius, count)
    x, y = np.meshgrid(line, line, indexing="ij")
    inside, values = np.hypot(x, y) <= radius * (1 + 1e-9), np.full(x.shape, np.nan)
    values[inside] = index(
        np.column_stack([x[inside], y[inside], np.tile(rest, (inside.sum(), 1))])
    )
    return line, line, values
