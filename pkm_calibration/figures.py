"""The plots of a calibration and of an identification."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .calibration import Calibration, HeldOutErrors
from .identification import Identification

_BEFORE, _AFTER, _OUTLIER = "#8a9099", "#1f6fc0", "#c22"
_SMALL = {"m": "mm", "rad": "mrad"}


def _text(name: str) -> str:
    """Keep a user's name from being read as mathematics."""
    return name.replace("$", r"\$")


def calibration_figure(result: Calibration) -> Figure:
    """Each quantity's held-out errors, beside each dimension's change."""
    height = max(2.6 * len(result.errors), 1.2 + 0.17 * len(result.parameters))
    figure = Figure(figsize=(11, height), layout="constrained")
    halves = figure.add_gridspec(1, 2, width_ratios=(1.15, 1))
    left, right = (figure.add_subfigure(halves[k]) for k in range(2))
    rows = left.subplots(len(result.errors), squeeze=False)[:, 0]
    for axes, errors in zip(rows, result.errors, strict=True):
        _draw_errors(axes, errors, [o.line for o in result.outliers if o.file == errors.file])

    axes, places = right.subplots(), np.arange(len(result.parameters))
    changes = [1e3 * (each.after - each.before) for each in result.parameters]
    spreads = [2e3 * each.uncertainty for each in result.parameters]
    axes.axvline(0, color=_BEFORE, linewidth=0.8)
    axes.errorbar(changes, places, xerr=spreads, fmt="o", color=_AFTER, markersize=3, capsize=2)
    labels = [f"{_text(each.name)}, {_SMALL[each.unit]}" for each in result.parameters]
    axes.set_yticks(places, labels, fontsize=8)
    axes.set(ylim=(len(places), -1), xlabel="change, with two standard deviations")
    axes.set_title("Dimensions")
    axes.grid(alpha=0.3)
    return figure


def _draw_errors(axes: Axes, errors: HeldOutErrors, outliers: list[int]) -> None:
    floor = 1e-2 * errors.noise
    for values, color, label in (
        (errors.before, _BEFORE, "before"),
        (errors.after, _AFTER, "after"),
    ):
        axes.semilogy(errors.lines, 1e3 * values.clip(floor), ".", color=color, label=label)
    for number, line in enumerate(outliers):
        axes.axvline(line, color=_OUTLIER, linewidth=0.8, label="outlier" * (not number))
    axes.set(xlabel=f"line of {_text(errors.file)[-50:]}", ylabel=_SMALL[errors.unit])
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.set_title(f"Held-out error: {errors.quantity}", loc="left")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, fontsize=8, frameon=False)
    axes.grid(alpha=0.3)


def identification_figure(result: Identification) -> Figure:
    """For each coordinate, the motors' force, and what the descriptions leave unexplained."""
    forces, names = result.forces, result.robot.coordinates.names
    figure = Figure(figsize=(11, 0.8 + 1.7 * len(names)), layout="constrained")
    grid = figure.subplots(len(names), 2, sharex=True, squeeze=False)
    for k, (left, right) in enumerate(grid):
        left.plot(forces.time, forces.supplied[:, k], color="#333", linewidth=0.7)
        right.plot(forces.time, forces.before[:, k], color=_BEFORE, linewidth=0.7, label="before")
        right.plot(forces.time, forces.after[:, k], color=_AFTER, linewidth=0.9, label="after")
        left.set_ylabel(f"{_text(names[k])}, N")
    grid[0, 0].set_title("Force of the motors")
    grid[0, 1].set_title("Held-out error")
    grid[0, 1].legend(loc="upper left", ncols=2, fontsize=8)
    for axes in grid[-1]:
        axes.set_xlabel("time in motion, s")
    return figure
