"""The few kinds of plot that reports are made of. None of them needs a display."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pkm_core.arrays import Array, Mask
from pkm_kinematics import Robot
from pkm_planner import DeltaResult, Plan

from .motor_figures import draw_sizing, sized_motors

WORKSPACE_CAPTION = "The edge of reach is a serial singularity or a motor's limit."
_REACHABLE, _FREE, _LOCUS = "#d5d9df", "#8dbbe8", "#c22"


class Subplots(NamedTuple):
    """A figure and its axes, row by row."""

    figure: Figure
    axes: list[Axes]


class GridMap(NamedTuple):
    """Values on a grid, indexed [x, y]."""

    x: Array
    y: Array
    values: Array


class MotorUnits(NamedTuple):
    position: str
    speed: str
    effort: str


class MotorGroup(NamedTuple):
    """The indices of the motors that share these units."""

    motors: list[int]
    units: MotorUnits


def new_figure(rows: int = 1, columns: int = 1, height: float = 3.0, **options: Any) -> Subplots:
    """Return a figure and its axes, row by row."""
    figure = Figure(figsize=(min(10.0, 2.2 + 3.6 * columns), height * rows), layout="constrained")
    with matplotlib.rc_context({"font.size": 9, "axes.titlesize": 10, "axes.axisbelow": True}):
        return Subplots(
            figure, list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
        )


def escape_label(text: str) -> str:
    """Keep a user's name from being read as mathematics, or hidden from a legend."""
    return text.replace("$", r"\$").removeprefix("_")


def axis_label(axis: str) -> str:
    """Label an axis of the pose."""
    return f"{axis} ({'m' if axis in ('x', 'y', 'z') else 'rad'})"


def draw_workspace(
    panel: Axes, grid: Sequence[Array], names: Sequence[str], margin: Array, free: Mask
) -> None:
    """Shade what is reachable and what is singularity-free in a plane, and draw the loci."""
    kinds, colors = np.where(np.isfinite(margin), free, np.nan), ListedColormap([_REACHABLE, _FREE])
    panel.pcolormesh(*grid, kinds.T, cmap=colors, vmin=0, vmax=1, shading="nearest")
    if (margin < 0).any() and (margin > 0).any() and min(margin.shape) > 1:
        panel.contour(*grid, margin.T, [0], colors=_LOCUS, linewidths=1.3)
    panel.set(xlabel=axis_label(names[0]), ylabel=axis_label(names[1]), aspect="equal")


def add_workspace_legend(figure: Figure, panels: int, lines: Sequence[tuple[str, str]]) -> None:
    """Explain `draw_workspace`, and other lines given by colour and label."""
    keys: list[Artist] = [
        Patch(color=_REACHABLE, label="reachable"),
        Patch(color=_FREE, label="singularity-free"),
    ]
    keys += [
        Line2D([], [], color=c, label=t) for c, t in ((_LOCUS, "parallel singularity"), *lines)
    ]
    figure.legend(
        handles=keys, loc="outside lower center", ncols=5 if panels > 1 else 3, fontsize=8
    )


def draw_maps(
    figure: Figure,
    axes: Sequence[Axes],
    maps: Sequence[GridMap],
    label: str,
    names: Sequence[Sequence[str]],
    titles: Sequence[str] = (),
    top: float | None = None,
    shared_with: Sequence[Array] = (),
) -> None:
    """Draw maps on one colour scale. NaN stays blank, and `top` caps it.

    The scale also spans `shared_with`, the values of other figures that these are compared with.
    """
    every = [*(values for _, _, values in maps), *shared_with]
    known = np.concatenate([values[np.isfinite(values)] for values in every] + [np.zeros(0)])
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    capped = top is not None and high > top > low
    for index, (panel, (x, y, values)) in enumerate(zip(axes, maps, strict=True)):
        mesh = panel.pcolormesh(
            x, y, values.T, vmin=low, vmax=top if capped else high, shading="nearest"
        )
        across, up = names[index % len(names)]
        panel.set(
            xlabel=axis_label(across),
            ylabel=axis_label(up),
            title=escape_label(titles[index]) if titles else "",
            aspect="equal",
        )
    figure.colorbar(
        mesh, ax=list(axes), label=label, shrink=0.9, extend="max" if capped else "neither"
    )


def draw_curves(
    panel: Axes,
    x: Array,
    curves: Array,
    labels: Sequence[str],
    xlabel: str,
    ylabel: str,
    limits: Sequence[float] = (),
) -> None:
    """Draw one curve a column, and dashed lines at ± each finite limit."""
    for curve, label in zip(np.reshape(curves, (len(x), -1)).T, labels, strict=True):
        panel.plot(x, curve, label=escape_label(label), linewidth=1.4)
    for limit in {limit for limit in limits if np.isfinite(limit)}:
        for sign in (1, -1):
            panel.axhline(sign * limit, color="#c22", linestyle="--", linewidth=0.9)
    panel.set(xlabel=xlabel, ylabel=ylabel)
    panel.grid(alpha=0.3)
    if any(labels):
        panel.legend(fontsize=7, ncols=1 + len(labels) // 4, framealpha=0.7)


def motor_groups(robot: Robot) -> list[MotorGroup]:
    """Split the motors by their units: those of position, speed and effort."""
    kinds = [robot.description.joints[motor].kind for motor in robot.motors]
    units = {"revolute": ("rad", "rad/s", "N m"), "prismatic": ("m", "m/s", "N")}
    return [
        MotorGroup([i for i, k in enumerate(kinds) if k == kind], MotorUnits(*units[kind]))
        for kind in units
        if kind in kinds
    ]


def plan_figure(robot: Robot, plan: Plan) -> Figure:
    """Plot the pose and the margin, then the motors' positions, speeds and efforts."""
    groups, time = motor_groups(robot), 1e3 * plan.time
    sizing_rows = -(-len(sized_motors(robot)) // 3)
    figure, axes = new_figure(1 + len(groups) + sizing_rows, 3, height=2.6)
    if sizing_rows:
        area = axes[0].get_gridspec()[-sizing_rows:, :]  # type: ignore[index]
        for panel in axes[-3 * sizing_rows :]:
            panel.remove()
        draw_sizing(figure, area, robot, plan, [*map(escape_label, robot.motors)])
    linear = [i for i, axis in enumerate(robot.axes) if axis in ("x", "y", "z")]
    angular = [i for i in range(len(robot.axes)) if i not in linear]
    kinds = [(linear, "position (m)"), (angular, "angle (rad)")]
    for panel, (columns, label) in zip(axes, [kind for kind in kinds if kind[0]], strict=False):
        names = [robot.axes[i] for i in columns]
        draw_curves(panel, time, plan.pose[:, columns], names, "time (ms)", label)
    if not (linear and angular):
        label = f"acceleration ({'m' if linear else 'rad'}/s²)"
        draw_curves(
            axes[1], time, np.linalg.norm(plan.acceleration, axis=1), [""], "time (ms)", label
        )
    draw_curves(axes[2], time, plan.margin, [""], "time (ms)", "singularity margin")
    axes[2].set_ylim(bottom=0)
    for row, (motors, units) in enumerate(groups, 1):
        names = [robot.motors[i] for i in motors]
        series = (
            ("position", plan.joints, np.zeros(0)),
            ("speed", plan.joint_velocity, robot.velocity_limits[motors]),
            ("effort", plan.effort, np.zeros(0)),
        )
        for bound in {x for x in robot.effort_bounds[motors].flat if np.isfinite(x)}:
            axes[3 * row + 2].axhline(bound, color="#c22", linestyle="--", linewidth=0.9)
        for panel, unit, (what, values, limits) in zip(
            axes[3 * row :], units, series, strict=False
        ):
            labels = names if what == "position" else [""] * len(names)
            draw_curves(
                panel,
                time,
                values[:, motors],
                labels,
                "time (ms)",
                f"motor {what} ({unit})",
                list(limits),
            )
    return figure


def delta_figure(robot: Robot, result: DeltaResult) -> Figure:
    """Plot the sweep's energy along each variable, at the best values of the others."""
    names = [f"{escape_label(rail)} (m)" for rail in robot.redundant_motors] + ["yaw (rad)"]
    figure, axes = new_figure(1, len(result.grid), sharey=True)
    for k, (panel, best) in enumerate(zip(axes, [*result.delta, result.angle], strict=False)):
        least = np.moveaxis(result.energies, k, 0).reshape(len(result.grid[k]), -1).min(axis=1)
        draw_curves(
            panel,
            result.grid[k],
            np.where(np.isfinite(least), least, np.nan),
            [""],
            names[k],
            "energy (J)",
        )
        panel.plot(np.asarray(best), result.energy, "*", color="#c22", markersize=12)
    return figure
