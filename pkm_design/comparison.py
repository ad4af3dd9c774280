"""Robots side by side."""

import os
from collections.abc import Mapping

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError, PkmError
from pkm_dynamics import Dynamics
from pkm_planner import Plan, plan_move, plan_task

from .analysis import describe
from .demonstration import demonstration
from .figures import GridMap, draw_curves, draw_maps, motor_groups, new_figure
from .indices import LABELS, evaluate_indices, extent_unit, in_units_of
from .rated_indices import rated_figures
from .region import Cylinder, required_region
from .report import Report
from .statistics import singularity_free_fraction, summarize_indices


def compare(
    robots: Mapping[str, Dynamics],
    *,
    task: str | os.PathLike[str] | None = None,
    radius: float | None = None,
    height: float | None = None,
) -> Report:
    """Compare robots, given by the names to show, on one workspace and one task.

    The workspace is the first robot's, and so is the demonstration move if there is no task file.
    Both are centred on each robot's own home.
    """
    if not 2 <= len(robots) <= 8:
        raise InputError(f"a comparison takes 2 to 8 different robots, got {len(robots)}")
    first = next(iter(robots.values())).robot
    for name, dynamics in robots.items():
        linear = [[r.axes[i] for i in r.coordinates.linear] for r in (first, dynamics.robot)]
        if linear[0] != linear[1]:
            raise InputError(
                f"{name} moves along {' '.join(linear[1])}, and {first.name} along "
                f"{' '.join(linear[0])}"
            )
    required = required_region(first, radius, height)
    report = Report("Comparing " + ", ".join(robots))
    report._text(*(f"{name}: {describe(dynamics)}" for name, dynamics in robots.items()))
    _workspace(report, robots, required)
    _task(report, robots, task)
    return report


def _workspace(report: Report, robots: Mapping[str, Dynamics], required: Cylinder) -> None:
    columns: dict[str, dict[str, float | None]] = {}
    for name, dynamics in robots.items():
        robot = dynamics.robot
        region = Cylinder(robot.home, required.radius, required.height, required.turn)
        columns[name] = {
            "singularity-free share (%)": 100 * singularity_free_fraction(robot, region)
        }
        for index, (least, _, most) in summarize_indices(dynamics, region).items():
            columns[name]["worst " + in_units_of(robot, LABELS[index])] = (
                most if index == "condition" else least
            )
    report._section("Workspace")
    first = next(iter(robots.values())).robot
    size = f"radius {required.radius:.3g} {extent_unit(first)}"
    size += f" and height {required.height:.3g} {extent_unit(first)}" * bool(required.height)
    _side_by_side(
        report,
        "workspace",
        f"Over a {size} around each robot's home. A dash means no spare motor, or no data.",
        columns,
    )

    if len(first.coordinates.linear) < 2 or not required.radius:
        return
    line = np.linspace(-required.radius, required.radius, 61)
    offsets = np.stack(np.meshgrid(line, line, indexing="ij"), axis=-1)
    inside = np.linalg.norm(offsets, axis=-1) <= required.radius * (1 + 1e-9)
    found = []
    for dynamics in robots.values():
        poses = np.tile(dynamics.robot.home, (inside.sum(), 1))
        poses[:, dynamics.robot.coordinates.linear[:2]] += offsets[inside]
        found.append(evaluate_indices(dynamics, poses))
    for index in ("margin", "isotropic_acceleration", "isotropic_force"):
        if all(index in each for each in found):
            maps = np.full((len(found), *inside.shape), np.nan)
            maps[:, inside] = [each[index] for each in found]
            figure, axes = new_figure(1, len(robots))
            names = [[first.axes[axis] for axis in first.coordinates.linear[:2]]]
            draw_maps(
                figure,
                axes,
                [GridMap(line, line, each) for each in maps],
                label := in_units_of(first, LABELS[index]),
                names,
                list(robots),
            )
            report._figure(figure, f"The {label} on the level of home, measured from it.")


def _task(
    report: Report, robots: Mapping[str, Dynamics], task: str | os.PathLike[str] | None
) -> None:
    first = next(iter(robots.values())).robot
    start, goal, options = demonstration(first)

    def planned(dynamics: Dynamics, fastest: bool) -> Plan:
        if task:
            if fastest:
                return plan_task(dynamics, task, profile="optimal")
            return plan_task(dynamics, task, force=True)

        def placed(pose: Array) -> Array:
            shifts = dict(zip(first.axes, pose - first.home, strict=True))
            return np.asarray(
                dynamics.robot.home + [shifts.get(axis, 0) for axis in dynamics.robot.axes]
            )

        if fastest:
            return plan_move(dynamics, placed(start), placed(goal))
        return plan_move(dynamics, placed(start), placed(goal), force=True, **options)

    columns: dict[str, dict[str, float | None]] = {}
    plans, remarks = {}, []
    for name, dynamics in robots.items():
        robot, column = dynamics.robot, columns.setdefault(name, {})
        try:
            plan = plans[name] = planned(dynamics, fastest=False)
            column["duration (s)"] = plan.duration
            if not dynamics.massless:
                for motors, units in motor_groups(robot):
                    column[f"peak effort ({units.effort})"] = abs(plan.effort[:, motors]).max()
                column["peak share of an effort limit (%)"] = (
                    100 * (abs(plan.effort) / robot.effort_limits).max()
                )
            if np.isfinite(robot.velocity_limits).any():
                column["peak share of a speed limit (%)"] = (
                    100 * (abs(plan.joint_velocity) / robot.velocity_limits).max()
                )
            column["energy (J)"] = None if dynamics.massless else plan.energy()
            column["least margin"] = plan.margin.min()
            column |= {} if dynamics.massless else rated_figures(dynamics, plan)
            column["time-optimal duration (s)"] = planned(dynamics, fastest=True).duration
        except InputError:
            raise
        except PkmError as cause:
            remarks.append(f"{name} is refused: {cause}.")
    report._section("Task", *remarks)
    what = (
        f"The task {os.path.basename(task)}" if task else f"The demonstration move of {first.name}"
    )
    _side_by_side(
        report, "task", f"{what}, at its own pace even where that is beyond a robot.", columns
    )
    if plans := {name: plan for name, plan in plans.items() if not robots[name].massless}:
        figure, axes = new_figure(1, len(plans), sharey=True)
        for panel, (name, plan) in zip(axes, plans.items(), strict=True):
            robot = robots[name].robot
            labels = robot.motors if len(plans) < 4 else [""] * len(robot.motors)
            draw_curves(
                panel,
                1e3 * plan.time,
                100 * plan.effort / robot.effort_limits,
                labels,
                "time (ms)",
                "effort (% of the limit)",
                [100],
            )
            panel.set_title(name, parse_math=False)
        report._figure(figure, "Each motor's effort during the task.")


def _side_by_side(
    report: Report, name: str, caption: str, columns: dict[str, dict[str, float | None]]
) -> None:
    keys = dict.fromkeys(key for column in columns.values() for key in column)
    report._table(
        name,
        caption,
        ("", *columns),
        [(key, *(c.get(key) for c in columns.values())) for key in keys],
    )
    for robot, column in columns.items():
        report.values.setdefault(robot, {}).update(column)
