"""Corves et al., "Study of Redundantly Actuated DELTA-Type Parallel Kinematic Mechanisms"."""

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics
from pkm_kinematics import load

from ..figures import GridMap, draw_maps, new_figure
from ..forces import force_capability
from ..region import Cylinder, uniform_poses
from ..report import Report
from .common import compare_with_paper, disc_map

HEIGHT, RADIUS = -0.775, 0.3
_SQUARE: list[float] = [0, 90, 180, 270]
_HEXAGON: list[float] = [0, 60, 120, 180, 240, 300]
# Arm angles in degrees, and torque limits in N m.
CASES: dict[str, tuple[list[float], list[int]]] = {
    "4n-1": (_SQUARE, [100, 10] * 2),
    "4n-2": (_SQUARE, [50] * 4),
    "4n-3": (_SQUARE, [100] * 4),
    "4n-4": ([22.5, 157.5, 202.5, 337.5], [100] * 4),
    "4n-5": ([45, 135, 225, 315], [100] * 4),
    "4n-6": ([67.5, 112.5, 247.5, 292.5], [100] * 4),
    "6n-1": (_HEXAGON, [100, 10] * 3),
    "6n-2": (_HEXAGON, [50] * 6),
    "6n-3": (_HEXAGON, [100, 50] * 3),
    "6n-4": (_HEXAGON, [100] * 6),
}
_DIRECTIONS = dict(zip("xyz", np.eye(3), strict=True))


def build(case: str) -> Dynamics:
    """Build one of the cases of Table 1."""
    angles, torques = CASES[case]
    return Dynamics(
        load("delta4", arms=len(angles), angles=angles, max_torque=torques, working_height=HEIGHT),
        gravity=False,
    )


def run() -> Report:
    report = Report("Corves et al.: force capability of Deltas with four and six arms")
    report._text(
        "Corves, Shahidi, Lorenz, Charaf Eddine and Hüsing, “Study of Redundantly Actuated "
        "DELTA-Type Parallel Kinematic Mechanisms”.",
        "The paper gives no dimensions, so only its ratios can be checked. We assume Corbel's "
        f"Table I geometry, and a workspace of radius {RADIUS} m and height 0.2 m around the "
        f"paper's z = {HEIGHT} m. Table 1 is garbled for 4n-4 to 4n-6; the arm angles below are "
        "our reading of it. The paper's eq. 16 to 19 add up the cranks' tangential forces, "
        "though a rod carries only an axial one, so we use the statics instead: force = Jᵀ τ.",
    )
    robots = {case: build(case) for case in CASES}
    rows = [
        (case, *(", ".join(f"{v:g}" for v in values) for values in CASES[case])) for case in CASES
    ]
    report._table("cases", "The cases.", ("case", "arm angles (°)", "torque limits (N m)"), rows)

    first = robots["4n-1"].robot
    region = Cylinder(first.home, RADIUS, 0.2)
    poses = uniform_poses(first, region, 1024)
    forces = {
        (case, axis, method): force_capability(dynamics, poses, direction, method)
        for case, dynamics in robots.items()
        for axis, direction in _DIRECTIONS.items()
        for method in ("scaling", "null_space")
    }
    _claims(report, robots, forces)
    _maps(report, robots)
    _statistics(report, robots, forces, region.poses(first, 8, 5))
    return report


def _claims(
    report: Report, robots: dict[str, Dynamics], forces: dict[tuple[str, str, str], Array]
) -> None:
    def on_center(case: str, base: str, axis: str) -> float:
        ours, theirs = (
            robots[c].max_force([0, 0, HEIGHT], _DIRECTIONS[axis]) for c in (case, base)
        )
        return round(100 * float(ours / theirs - 1), 2)

    def on_average(case: str, base: str) -> float:
        ours, theirs = (
            sum(forces[c, axis, "null_space"].mean() for axis in "xyz") for c in (case, base)
        )
        return round(100 * float(ours / theirs - 1), 2)

    rows = [
        (f"4n-5 over 4n-3 along {a}, on the centre line", p, on_center("4n-5", "4n-3", a))
        for a, p in zip("xyz", (42.0, 42.0, 0.0), strict=True)
    ]
    for case, base, printed in (
        ("6n-3", "6n-2", 50.0),
        ("6n-4", "6n-3", 32.0),
        ("6n-4", "6n-2", 100.0),
        ("6n-1", "6n-2", 0.0),
    ):
        rows.append(
            (f"{case} over {base} along z, on the centre line", printed, on_center(case, base, "z"))
        )
        rows.append(
            (
                f"{case} over {base}, mean of x, y and z over the workspace",
                printed,
                on_average(case, base),
            )
        )
    report.values = {label: ours for label, _, ours in rows}
    report._section(
        "The paper's claims",
        "They hold on the centre line, where they follow from symmetry. Averaged over the "
        "workspace they shift by some points. The paper calls 6n-1 and 6n-2 comparable, which we "
        "enter as 0.",
    )
    compare_with_paper(report, "claims", "The gain in force, %.", rows)


def _force_map(dynamics: Dynamics, direction: Array) -> GridMap:
    return disc_map(RADIUS, [HEIGHT], lambda poses: dynamics.max_force(poses, direction))


def _maps(report: Report, robots: dict[str, Dynamics]) -> None:
    report._section("Force maps")
    groups = {
        "The paper's Fig. 2: four arms": ("4n-3", "4n-5", "4n-4", "4n-6"),
        "Six arms": ("6n-1", "6n-2", "6n-3", "6n-4"),
    }
    maps = {
        (case, axis): _force_map(robots[case], direction)
        for cases in groups.values()
        for case in cases
        for axis, direction in _DIRECTIONS.items()
    }
    for what, cases in groups.items():
        figure, axes = new_figure(3, 4, height=2.3)
        shown = [(case, axis) for axis in _DIRECTIONS for case in cases]
        draw_maps(
            figure,
            axes,
            [maps[key] for key in shown],
            "force (N)",
            ["xy"],
            [f"{case}, along {axis}" for case, axis in shown],
            shared_with=[each.values for each in maps.values()],
        )
        report._figure(
            figure,
            f"{what}. The greatest force along x, y and z, in the plane z = {HEIGHT} m. The "
            "four-arm and six-arm figures share one colour scale.",
        )


def _statistics(
    report: Report,
    robots: dict[str, Dynamics],
    forces: dict[tuple[str, str, str], Array],
    rings: Array,
) -> None:
    report._section("Statistics over the workspace")
    figure, axes = new_figure(1, 3, height=3.6, sharey=True)
    for panel, axis in zip(axes, "xyz", strict=True):
        boxes = []
        for case, dynamics in robots.items():
            even = forces[case, axis, "null_space"]
            every = np.append(even, dynamics.max_force(rings, _DIRECTIONS[axis]))
            values = every.min(), *np.percentile(even, (25, 50, 75)), every.max()
            boxes.append(dict(zip(("whislo", "q1", "med", "q3", "whishi"), values, strict=True)))
        panel.bxp(boxes, showfliers=False)
        panel.set_xticks(range(1, len(CASES) + 1), list(CASES), rotation=90)
        panel.set(xlabel="case", ylabel=f"force along {axis} (N)")
        panel.grid(alpha=0.3, axis="y")
    axes[0].set_ylim(bottom=0)
    report._figure(
        figure,
        "The paper's Fig. 3: least, quartiles and greatest force, with the null-space "
        "optimisation.",
    )
    methods = {"scaling": "scaling", "null_space": "null space"}
    header = ("case", *(f"{axis}, {label}" for axis in "xyz" for label in methods.values()))
    rows = [
        (case, *(round(forces[case, axis, m].mean()) for axis in "xyz" for m in methods))
        for case in CASES
    ]
    report._table(
        "statistics",
        "Mean force over the volume, N, by scaling factors alone and with the null-space "
        "optimisation, which is exact.",
        header,
        rows,
    )
