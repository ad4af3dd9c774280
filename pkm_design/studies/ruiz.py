"""Ruiz et al., "The Impact of Kinematic and Actuation Redundancy on the Energy Efficiency ..."."""

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import PkmError
from pkm_dynamics import Dynamics
from pkm_kinematics import load
from pkm_planner import Path, optimize_delta, plan_move, plan_path

from ..figures import GridMap, draw_curves, draw_maps, new_figure
from ..report import Report
from .common import UNCHECKED, UNCHECKED_NOTE

ANGLES = (0, 10, 20, 30, 45, 60, 70, 80, 90)
DELTAS = (-0.1, -0.2, -0.3, 0.1, 0.2, 0.3)
DURATION, SPACING = 12.0, 0.02
_COLUMNS = (*(f"δ = {delta:+g}" for delta in DELTAS), "3RRR", "4RRR")
PRINTED = np.array(
    [
        [10.3105, 8.6276, 5.9071, 9.6167, 8.6980, 8.6800, 10.5084, 12.8310],
        [9.1813, 7.7688, 5.3671, 8.1458, 7.2275, 7.3036, 9.1563, 10.7623],
        [8.5647, 7.3536, 5.1643, 7.3184, 6.4242, 6.6023, 8.3892, 9.2790],
        [8.1663, 7.1022, 5.0673, 6.8276, 5.9913, 6.2892, 7.9016, 8.1413],
        [7.6930, 6.7985, 4.9506, 6.3445, 5.7527, 6.3291, 7.3586, 6.8001],
        [7.2356, 6.4704, 4.7931, 6.0515, 5.9695, 6.8625, 6.8856, 5.7278],
        [6.9135, 6.2165, 4.6524, 6.0038, 6.3901, 7.5136, 6.5774, 5.1493],
        [6.5658, 5.9249, 4.4773, 6.1931, 7.1623, 8.5512, 6.2801, 4.7416],
        [6.1797, 5.5836, 4.2605, 6.8894, 8.5929, 10.3594, 6.0596, 4.8667],
    ]
)


def build(name: str) -> Dynamics:
    """Build a robot with the paper's link data."""
    return Dynamics(load(name, parameters="ruiz", **UNCHECKED))


def raster(dynamics: Dynamics, degrees: float) -> Path:
    return Path.raster(dynamics.robot, [0, 0, np.radians(degrees)], spacing=SPACING)


def raster_energy(dynamics: Dynamics, degrees: float, rails: list[float]) -> float:
    """Return the absolute energy, or NaN if the raster is refused."""
    try:
        return plan_path(
            dynamics, raster(dynamics, degrees), DURATION, redundancy=rails, planner="still"
        ).energy()
    except PkmError:
        return np.nan


def run() -> Report:
    report = Report("Ruiz et al.: redundancy and energy")
    report._text(
        "Ruiz, Fontes and da Silva, “The Impact of Kinematic and Actuation Redundancy on the "
        "Energy Efficiency of Planar Parallel Kinematic Machines”.",
        "The base radius, the platform's size, the working mode and the move times were only in "
        "the figures, so Table 2 cannot be reproduced in value. We assume radii of 0.45 and 0.1 "
        f"m and Santos's working mode, and sweep the 0.2 m square in {DURATION:g} s with lines "
        f"{1e3 * SPACING:g} mm apart. The rail lies along x, and δ is positive towards +x. Eq. 15 "
        "sums signed power, which is zero over a rest-to-rest move, so the table must use "
        "absolute power, as we do.",
        UNCHECKED_NOTE,
    )
    with_rail, three, four = build("prrr_2rrr"), build("3rrr"), build("4rrr")
    # Our rail runs towards -x.
    cases = [*((with_rail, [-delta]) for delta in DELTAS), (three, []), (four, [])]
    ours = np.array(
        [[raster_energy(dynamics, angle, rails) for dynamics, rails in cases] for angle in ANGLES]
    )
    _orderings(report, ours)
    _table(report, ours)
    _maps(report, {"3RRR": cases[6], "4RRR": cases[7], "δ = +0.15 m": (with_rail, [-0.15])})
    _optimizer(report, with_rail)
    return report


def _orderings(report: Report, ours: Array) -> None:
    def counts(table: Array) -> list[float]:
        steps, large = np.diff(table, axis=0), np.array(ANGLES) >= 45
        # A robot that is refused the raster has lost.
        costs = np.nan_to_num(table, nan=np.inf)
        return [
            100 * (steps[np.isfinite(steps)] < 0).mean(),
            100 * (costs[:, :6].min(axis=1) < costs[:, 6]).mean(),
            100 * (costs[large, 7] < costs[large, 6]).mean(),
        ]

    claims = (
        "energy falls as the angle grows (% of steps)",
        "the best δ beats the 3RRR (% of angles)",
        "the 4RRR beats the 3RRR from 45° (% of angles)",
    )
    rows = [
        (c, p, o, o - p, "yes" if o > 50 else "no")
        for c, p, o in zip(claims, counts(PRINTED), counts(ours), strict=True)
    ]
    report.values["orderings"] = {row[0]: float(row[2]) for row in rows}
    extra = 100 * (ours[:, 7] / ours[:, 6] - 1)
    report._section(
        "The paper's conclusions",
        "The third does not reproduce. On the same base circle, a fourth 7 kg arm costs "
        f"{extra.min():.0f} to {extra.max():.0f}% more energy at every angle. The paper's 4RRR "
        "had its own base and a square platform, whose sizes are lost. Which sign of δ is better "
        "also depends on the lost layout.",
    )
    report._table(
        "orderings",
        "Counted in Table 2, printed and ours.",
        ("", "printed", "ours", "difference", "mostly holds for us"),
        rows,
    )


def _table(report: Report, ours: Array) -> None:
    report._section(
        "Table 2",
        "Since the pace is assumed, each table is also divided by its own 3RRR at 0°, and the "
        "difference is between those ratios.",
    )
    for name, caption, table in (
        ("table_2_printed", "Printed, N m. δ is in metres.", PRINTED),
        (
            "table_2_ours",
            "Ours, J. A dash means that the raster is out of reach or meets a singularity.",
            ours,
        ),
        (
            "table_2_difference",
            "Our ratio less the printed ratio.",
            ours / ours[0, 6] - PRINTED / PRINTED[0, 6],
        ),
    ):
        report._table(
            name,
            caption,
            ("angle (°)", *_COLUMNS),
            [(angle, *row) for angle, row in zip(ANGLES, table.round(2), strict=True)],
        )
    figure, axes = new_figure(1, 2, height=3.6, sharey=True)
    for panel, table, title in zip(axes, (PRINTED, ours), ("printed", "ours"), strict=True):
        draw_curves(
            panel,
            np.array(ANGLES),
            table / table[0, 6],
            [""] * len(_COLUMNS),
            "platform angle (°)",
            "relative energy",
        )
        panel.set_title(title)
    figure.legend(axes[0].lines, _COLUMNS, loc="outside lower center", ncols=8, fontsize=8)
    report._figure(figure, "Table 2 as curves, each relative to its own 3RRR at 0°.")


def _maps(report: Report, cases: dict[str, tuple[Dynamics, list[float]]]) -> None:
    across, levels = np.linspace(-0.1, 0.1, 61), np.linspace(-0.1, 0.1, 21)

    def power_map(dynamics: Dynamics, rails: list[float], degrees: float) -> GridMap:
        rows = []
        for y in levels:
            start, goal = ([x, y, np.radians(degrees)] for x in (-0.1, 0.1))
            plan = plan_move(
                dynamics, start, goal, 1.0, redundancy=rails, planner="still", force=True
            )
            rows.append(
                np.interp(
                    across, plan.pose[:, 0], abs(plan.effort * plan.joint_velocity).sum(axis=1)
                )
            )
        return GridMap(across, levels, np.array(rows).T)

    figure, axes = new_figure(3, 3, height=2.6)
    maps = [power_map(*case, degrees) for degrees in (0, 30, 60) for case in cases.values()]
    titles = [f"{name}, {degrees}°" for degrees in (0, 30, 60) for name in cases]
    draw_maps(
        figure,
        axes,
        maps,
        "absolute power (W)",
        ["xy"],
        titles,
        top=float(np.percentile([m.values for m in maps], 99.5)),
    )
    report._section("Energy maps")
    report._figure(
        figure,
        "The paper's Fig. 8: the energy spent in each unit of time, along lines that take 1 s.",
    )


def _optimizer(report: Report, dynamics: Dynamics) -> None:
    found = optimize_delta(dynamics, raster(dynamics, 0), DURATION, angles=(0, np.pi / 2))
    rows = [
        ("δ (m)", -0.3, -found.delta[0]),
        ("angle (°)", 90.0, np.degrees(found.angle or 0)),
        ("energy of the raster (J)", None, found.energy),
        ("energy to get there, in 1 s (J)", None, found.setup_energy),
    ]
    report.values["optimum"] = {label: ours for label, _, ours in rows}
    report._section(
        "The delta optimizer",
        "A sweep and a continuous refinement over δ and the angle. The paper leaves out the cost "
        "of moving the rail.",
    )
    report._table(
        "optimum",
        "The printed column is the least entry of Table 2.",
        ("", "printed", "ours"),
        rows,
    )
    figure, (panel,) = new_figure(height=3.6)
    energies = np.where(np.isfinite(found.energies), found.energies, np.nan)[::-1]
    draw_maps(
        figure,
        [panel],
        [GridMap(-found.grid[0][::-1], np.degrees(found.grid[1]), energies)],
        "energy (J)",
        ["xy"],
        top=float(np.nanpercentile(energies, 95)),
    )
    panel.plot(
        -found.delta[0],
        np.degrees(found.angle or 0),
        "*",
        color="#f80",
        markersize=12,
        clip_on=False,
    )
    panel.set(xlabel="δ (m)", ylabel="platform angle (°)", aspect="auto")
    report._figure(figure, "The sweep, with a star at the optimum. Blank choices are rejected.")
