"""Krut et al., "A High-Speed Parallel Robot for Scara Motions"."""

from collections.abc import Callable, Sequence

import numpy as np

from pkm_core.arrays import Array
from pkm_kinematics import Robot, load

from ..figures import GridMap, draw_maps, new_figure
from ..region import Cylinder, uniform_poses
from ..report import Report
from ..search import optimize
from .common import UNCHECKED, UNCHECKED_NOTE, compare_with_paper

TURNS = np.linspace(-np.pi, np.pi, 5)


def workspace(z: float) -> Cylinder:
    """Return the workspace of eq. 58 to 60, centred at a height."""
    return Cylinder(np.array([0, 0, z, 0]), 0.5, 0.2, 2 * np.pi)


def cylinder(robot: Robot, z: float) -> Array:
    """Sample it out to its faces, for extremes."""
    return workspace(z).poses(robot, 10, 5)


def unreachable_fraction(robot: Robot, z: float) -> float:
    """Return the share of its volume, over every turn of the tool, that is out of reach."""
    poses = uniform_poses(robot, workspace(z), 2**16)
    return float(1 - robot.inverse_kinematics(poses, return_valid=True)[1].mean())


def run() -> Report:
    report = Report("Krut et al.: the I4R")
    report._text(
        "Krut, Nabat, Company and Pierrot, “A High-Speed Parallel Robot for Scara Motions”. The "
        "workspace has a radius of 0.5 m, a height of 0.2 m, and a full turn of the tool."
    )
    robot = load("i4r")
    _heights(report, robot)
    _optimisation(report)
    _maps(report, robot)
    return report


def _heights(report: Report, robot: Robot) -> None:
    rows = []
    for z in (-0.53, -0.60, -0.65):
        condition, valid = robot.condition_number(cylinder(robot, z), return_valid=True)
        rows.append(
            (
                f"z₀ = {z} m: share out of reach (%)",
                0.0 if z == -0.53 else None,
                100 * unreachable_fraction(robot, z),
            )
        )
        rows.append(
            (
                f"z₀ = {z} m: worst condition number in reach",
                8.0 if z == -0.53 else None,
                condition[valid].max(),
            )
        )
    report.values |= {label: float(ours) for label, _, ours in rows}
    report._section(
        "The printed design",
        "At the printed height z₀ = −0.53 m, part of the workspace is out of reach, so the "
        "printed result does not follow from the printed geometry. Lower down all of it is "
        "reachable, and the weighted condition number stays under the paper's 8.",
    )
    compare_with_paper(
        report,
        "heights",
        "With d = e = 0.3 m and D = E = 0.142 m. The share is by volume, over a full turn.",
        rows,
    )


def _optimisation(report: Report) -> None:
    ranges = {"base_offset": (0.15, 0.45, 11), "working_height": (-0.8, -0.5, 11)}
    grid = optimize("i4r", ranges, "conditioning", method="grid", arguments=UNCHECKED)
    bounds = {name: each[:2] for name, each in ranges.items()}
    best = optimize("i4r", bounds, "conditioning", evaluations=78, arguments=UNCHECKED)
    report.values["best_condition"] = best.value
    report._section(
        "The conditioning optimisation",
        "As in eq. 57, we minimise the worst condition number over the workspace, by the base's "
        "size and the working height.",
        UNCHECKED_NOTE,
    )
    rows = [
        ("d = e (m)", 0.3, best.arguments["base_offset"]),
        ("z₀ (m)", -0.53, best.arguments["working_height"]),
        ("worst condition number", 8.0, best.value),
    ]
    compare_with_paper(report, "optimum", "The printed 8 is a bound, not a value.", rows)
    figure, (panel,) = new_figure(height=3.8)
    values = np.array([trial["value"] for trial in grid.trials], float).reshape(11, 11)
    draw_maps(
        figure,
        [panel],
        [
            GridMap(
                np.linspace(*ranges["base_offset"]), np.linspace(*ranges["working_height"]), values
            )
        ],
        "worst condition number",
        ["xz"],
        top=12,
    )
    panel.plot(0.3, -0.53, "x", color="#c22", label="printed")
    panel.plot(
        best.arguments["base_offset"],
        best.arguments["working_height"],
        "*",
        color="#f80",
        markersize=11,
        label="ours",
    )
    panel.set(xlabel="d = e (m)", ylabel="z₀ (m)")
    panel.legend(fontsize=8, loc="lower right")
    report._figure(
        figure, "The goal over both variables. Blank designs cannot reach the whole workspace."
    )


def _maps(report: Report, robot: Robot) -> None:
    across, down = np.linspace(-0.9, 0.9, 121), np.linspace(-1.15, -0.25, 61)

    def worst(
        index: Callable[[Array], Array], pick: Callable[..., Array], level: float | None = None
    ) -> Array:
        """Map an index's worst value over a turn of the tool, in x and z or on a level."""
        x, other = np.meshgrid(across, down if level is None else across, indexing="ij")
        y, z = (0 * x, other) if level is None else (other, 0 * x + level)
        each = [index(np.stack([x, y, z, 0 * x + turn], axis=-1).reshape(-1, 4)) for turn in TURNS]
        return np.asarray(pick(each, axis=0).reshape(x.shape))

    levels = (None, -0.6)
    conditions = [
        worst(lambda p: robot.condition_number(p, return_valid=True)[0], np.max, level)
        for level in levels
    ]

    def usable(values: list[Array]) -> list[Array]:
        return [np.where(c < 8, v, np.nan) for v, c in zip(values, conditions, strict=True)]

    def draw(
        values: list[Array], label: str, caption: str, shared_with: Sequence[Array] = ()
    ) -> None:
        figure, axes = new_figure(1, 2, height=3.3, width_ratios=(1.7, 1))
        maps = [GridMap(across, line, v) for line, v in zip((down, across), values, strict=True)]
        draw_maps(
            figure,
            axes,
            maps,
            label,
            ["xz", "xy"],
            ["y = 0", "z = −0.6 m"],
            shared_with=shared_with,
        )
        for z, color in ((-0.53, "#c22"), (-0.6, "#222")):
            axes[0].plot(
                0.5 * np.array([-1, 1, 1, -1, -1]),
                z + 0.1 * np.array([-1, -1, 1, 1, -1]),
                color=color,
                linewidth=1,
            )
        report._figure(
            figure,
            caption
            + " The red box is the printed workspace, and the black one is centred at −0.6 m.",
        )

    report._section("The workspace with a condition number under 8")
    draw(
        usable(conditions),
        "condition number",
        "The paper's Fig. 7: the worst over a turn of the tool.",
    )
    found = robot.singularity(cylinder(robot, -0.6))
    report.values["least_internal_margin"] = float(found.internal.min())
    report._section(
        "Internal singularities",
        "The paper gives the conditions (eq. 50 and 52) but no values. Over the workspace at z₀ "
        f"= −0.6 m the least margin is {found.internal.min():.2f} for the isostatic plate and "
        f"{found.internal_overconstrained.min():.2f} for the over-constrained one, so neither has "
        "an internal singularity there.",
    )
    margins = {}
    for field, model in (
        ("internal", "isostatic"),
        ("internal_overconstrained", "over-constrained"),
    ):

        def margin(poses: Array, field: str = field) -> Array:
            return getattr(robot.singularity(poses, return_valid=True)[0], field)

        margins[model] = usable([worst(margin, np.min, level) for level in levels])
    for model, values in margins.items():
        draw(
            values,
            f"{model} margin",
            f"The least singular value of J_int for the {model} plate; zero is singular.",
            [each for pair in margins.values() for each in pair],
        )
