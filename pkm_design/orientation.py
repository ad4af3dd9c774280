"""The orientations that a robot can take with its tool at home: a report's section."""

import numpy as np

from pkm_core.arrays import Array
from pkm_description.model import AXIS_UNITS
from pkm_kinematics import Robot

from .figures import WORKSPACE_CAPTION, add_workspace_legend, draw_workspace, new_figure
from .indices import SAFE_MARGIN, signed_margin
from .report import Report
from .workspace import map_axes, turn_limit

_STEPS = 180
_BEARINGS = 36


def angles_of(robot: Robot) -> list[int]:
    """List the axes of the pose that are angles."""
    return [k for k, axis in enumerate(robot.axes) if AXIS_UNITS[axis] == "rad"]


def report_orientations(report: Report, robot: Robot, resolution: int | None) -> None:
    """Add each angle's range, and maps unless the report's main ones are of the angles already."""
    angles, unit = angles_of(robot), np.eye(len(robot.axes))
    rows = []
    for k in angles:
        down, up = _free_turns(robot, np.outer((-1, 1), unit[k]), turn_limit(robot, k))
        rows.append((robot.axes[k], robot.home[k] - down, robot.home[k] + up))
    report.values |= {f"{name}_range": [low, high] for name, low, high in rows}
    report._section("Orientation workspace")
    report._table(
        "orientations",
        "How far each angle goes on its own, singularity-free, with the rest of the pose at home.",
        ("", "least (rad)", "greatest (rad)"),
        rows,
    )
    if {"roll", "pitch"} <= set(robot.axes):
        bearings = np.linspace(0, 2 * np.pi, _BEARINGS, endpoint=False)
        tilts = unit[[robot.axes.index("roll"), robot.axes.index("pitch")]]
        headings = np.column_stack([np.cos(bearings), np.sin(bearings)]) @ tilts
        tilt = report.values["tilt"] = float(_free_turns(robot, headings, np.pi / 2).min())
        report._text(
            f"Roll and pitch together reach {tilt:.3g} rad ({np.degrees(tilt):.3g}°) from home in "
            "every direction."
        )
    if robot.description.only_turns:
        return

    planes = [(angles[0], other) for other in angles[1:]]
    figure, axes = new_figure(1, len(planes), height=3.9)
    for panel, plane in zip(axes, planes, strict=True):
        grid, margin, free = map_axes(robot, plane, min(resolution or 81, 1000))
        names = [robot.axes[k] for k in plane]
        draw_workspace(panel, grid, names, margin, free)
        nodes = np.stack([*np.meshgrid(*grid, indexing="ij"), abs(margin)], axis=-1)
        report._attach("map_" + "_".join(names), [*names, "margin"], nodes[np.isfinite(margin)])
    add_workspace_legend(figure, len(axes), ())
    report._figure(
        figure, f"The orientations with the tool's position at home. {WORKSPACE_CAPTION}"
    )


def _free_turns(robot: Robot, headings: Array, limit: float) -> Array:
    """Measure how far the pose goes from home along each heading, and stays singularity-free."""
    reached, step = np.zeros(len(headings)), limit / _STEPS
    for count in (_STEPS, 20):
        going = np.ones(len(headings), bool)
        for _ in range(count):
            poses = robot.home + (reached[going, None] + step) * headings[going]
            going[going] = signed_margin(robot, poses) >= SAFE_MARGIN
            reached += step * going
            if not going.any():
                break
        step /= 20
    return np.minimum(reached, limit)
