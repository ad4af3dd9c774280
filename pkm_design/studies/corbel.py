"""Corbel et al., "Towards 100G with PKM"."""

import itertools
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics
from pkm_kinematics import load
from pkm_planner import plan_move
from pkm_planner.profiles import Jet

from ..figures import draw_curves, draw_maps, new_figure
from ..region import Cylinder
from ..report import Report
from ..search import optimize
from .common import UNCHECKED, Simulator, compare_with_paper, disc_map

ACCELERATION, TOP_SPEED, LENGTH, LOAD = 981.0, 11.0, 0.3, 0.25
PULSE = np.pi * TOP_SPEED / (2 * ACCELERATION)
DURATION = PULSE + LENGTH / TOP_SPEED
# Eq. 50 and 51.
MASS_LAWS = {
    "forearm_mass": "0.5 * forearm_length - 0.15",
    "arm_inertia": "0.06 * arm_length - 0.007",
}
PAYLOADS = {"no payload": 0.0, "0.25 kg payload": LOAD, "0.45 kg moving in all": 0.05}

# A row for each base radius, with the forearm's length varying fastest.
_TABLE_VI = (
    (124, 133, 142, 134, 143, 152, 143, 152, 162),
    (None, None, 129, 124, 132, 140, 133, 141, 149),
    (None, None, None, None, None, 131, None, 133, 141),
)


class Line(NamedTuple):
    start: Array
    goal: Array


def pulses(phase: Array) -> Jet:
    """Time a line by half-sine pulses of 100 G around a cruise at 11 m/s."""
    time = np.minimum(phase, 1 - phase) * DURATION
    angle = np.pi * np.minimum(time / PULSE, 1)
    distance = TOP_SPEED * (time - PULSE * (angle + np.sin(angle)) / (2 * np.pi))
    speed, acceleration = (
        TOP_SPEED * (1 - np.cos(angle)) / 2,
        ACCELERATION * np.sin(angle) * np.sign(0.5 - phase),
    )
    return Jet(
        np.where(phase < 0.5, distance, LENGTH - distance) / LENGTH,
        speed * DURATION / LENGTH,
        acceleration * DURATION**2 / LENGTH,
    )


def lines(z: float) -> list[Line]:
    """Return a radius and a chord along an arm, and both again between two arms."""
    pairs = [(0j, LENGTH), (LENGTH * np.exp(-1j * np.pi / 6), LENGTH * np.exp(1j * np.pi / 6))]
    turned = [np.array(pair) * np.exp(1j * turn) for turn in (0, np.pi / 4) for pair in pairs]
    return [Line(*(np.array([end.real, end.imag, z]) for end in pair)) for pair in turned]


def line_torques(dynamics: Dynamics, z: float, distribution: str = "min_norm") -> Array:
    """Return (lines, samples, motors), with NaN out of reach. The way back needs the same."""
    progress, first, second = (part[:, None] for part in pulses(np.linspace(0, 1, 201)))
    states = [
        (a + progress * (b - a), first * (b - a) / DURATION, second * (b - a) / DURATION**2)
        for a, b in lines(z)
    ]
    return np.array(
        [dynamics.torques(*state, distribution, return_valid=True)[0] for state in states]
    )


def paper_model(robot: str, payload: float = 0.0, **arguments: Any) -> Dynamics:
    """Build the paper's own model: lumped, without gravity."""
    return Dynamics(load(robot, **arguments), payload, "lumped", gravity=False)


def cylinder(dynamics: Dynamics) -> Array:
    """Sample the paper's workspace around home."""
    return Cylinder(dynamics.robot.home, 0.3, 0.1).poses(dynamics.robot, 12, 5)


def run(simulate: Simulator | None) -> Report:
    report = Report("Corbel et al.: towards 100 G")
    report._text(
        "Corbel, Gouttefarde, Company and Pierrot, “Towards 100G with PKM. Is actuation "
        "redundancy a good solution for pick-and-place?”. Everything here uses the paper's "
        "lumped model without gravity, unless it says otherwise."
    )
    _ratios(report)
    _optimal_r4(report)
    _geometries(report)
    _optimize_geometry(report, simulate)
    return report


def _ratios(report: Report) -> None:
    robots = {
        name: paper_model(file)
        for name, file in (("NR", "delta3"), ("R4", "delta4"), ("R6", "delta6"))
    }
    poses = cylinder(robots["NR"])
    isotropic = {name: d.isotropic_acceleration(poses) for name, d in robots.items()}
    best = {name: d.best_acceleration(poses) for name, d in robots.items()}
    pairs = (("R4", "NR"), ("R6", "NR"), ("R6", "R4"))

    def table(
        name: str, caption: str, ours: dict[str, Array], printed: list[tuple[float, float]]
    ) -> None:
        rows = [
            (f"{label}, {end}", value, round(float(pick(values)), 2))
            for (label, values), bounds in zip(ours.items(), printed, strict=True)
            for end, pick, value in zip(
                ("least", "greatest"), (np.min, np.max), bounds, strict=True
            )
        ]
        compare_with_paper(report, name, caption, rows)

    report._section(
        "Three, four and six arms",
        "The paper gives no height for this workspace; we assume z from −0.63 to −0.53 m. Its "
        "conclusions reproduce: more arms raise the isotropic acceleration and even out the "
        "directions, at a small loss in the best one. The figures agree to a few points, not "
        "exactly.",
    )
    for name, caption, index, printed in (
        (
            "table_iii",
            "Table III: the gain in isotropic acceleration, %.",
            isotropic,
            [(12.0, 23.0), (22.0, 30.0), (4.0, 9.0)],
        ),
        (
            "table_iv",
            "Table IV: the gain in best-direction acceleration, %.",
            best,
            [(-2.3, 2.1), (-7.1, -3.6), (-5.7, -4.4)],
        ),
    ):
        table(
            name,
            caption,
            {f"{a} over {b}": 100 * (index[a] / index[b] - 1) for a, b in pairs},
            printed,
        )
    ratios = {name: best[name] / isotropic[name] for name in robots}
    table(
        "table_v",
        "Table V: best-direction over isotropic acceleration.",
        ratios,
        [(1.8, 2.17), (1.53, 1.88), (1.33, 1.64)],
    )


def _optimal_r4(report: Report) -> None:
    robot = load("r4")
    models = {
        name: Dynamics(robot, payload, "lumped", gravity=False)
        for name, payload in PAYLOADS.items()
    }
    labels = [
        "least isotropic (m/s²)",
        "greatest isotropic (m/s²)",
        "least best-direction (m/s²)",
        "greatest best-direction (m/s²)",
        "peak torque, min-norm (N m)",
        "peak torque, min-peak (N m)",
    ]
    printed: list[float | None] = [914, 1166, 1470, 1692, 124, None]
    columns: dict[str, list[Any]] = {"printed": printed}
    for name, dynamics in models.items():
        indices = (
            dynamics.isotropic_acceleration(cylinder(dynamics)),
            dynamics.best_acceleration(cylinder(dynamics)),
        )
        ours = [pick(index) for index in indices for pick in (np.min, np.max)]
        ours += [
            abs(line_torques(dynamics, -0.53, each)).max() for each in ("min_norm", "min_peak")
        ]
        columns[name] = ours
        columns[f"{name}, less printed"] = [
            p and round(o - p) for o, p in zip(ours, printed, strict=True)
        ]
    report.values["least_isotropic_acceleration"] = {
        name: float(columns[name][0]) for name in models
    }
    report._section(
        "The optimal R4",
        "The printed figures do not follow from the printed model. With its 0.25 kg load, eq. 26 "
        "gives a moving mass of 0.65 kg, and the robot falls well short of 100 G (981 m/s²) in "
        "its worst direction. They fit about 0.45 kg: plate and load, without the forearms' "
        "share. Unloaded, the R4 does reach 100 G everywhere.",
        "The figures that define the trajectories are lost. We assume half-sine pulses around a "
        "cruise at 11 m/s, on a radius and a chord of 0.3 m, along and between the arms, at z = "
        "−0.53 m.",
    )
    rows = list(zip(labels, *columns.values(), strict=True))
    report._table(
        "optimal_r4", "Over a radius of 0.3 m, for z from −0.53 to −0.43 m.", ("", *columns), rows
    )

    heights, shown = (-0.53, -0.48, -0.43), list(models)[:2]
    for label, method, number in (
        ("isotropic", "isotropic_acceleration", 7),
        ("best-direction", "best_acceleration", 8),
    ):
        figure, axes = new_figure(2, 3, height=2.7)
        maps = [
            disc_map(0.3, [z], getattr(models[name], method)) for name in shown for z in heights
        ]
        titles = [f"{name}, z = {z} m" for name in shown for z in heights]
        draw_maps(figure, axes, maps, f"{label} acceleration (m/s²)", ["xy"], titles)
        report._figure(
            figure, f"The paper's Fig. {number}: {label} acceleration, unloaded and loaded."
        )
    figure, axes = new_figure(2, 4, height=2.4, sharey=True)
    names = (
        "radius along an arm",
        "chord across an arm",
        "radius between arms",
        "chord between arms",
    )
    curves = [
        (name, line, torques)
        for name in shown
        for line, torques in zip(names, line_torques(models[name], -0.53), strict=True)
    ]
    for panel, (name, line, torques) in zip(axes, curves, strict=True):
        legend = robot.motors if panel is axes[2] else [""] * 4
        draw_curves(
            panel,
            np.linspace(0, 1e3 * DURATION, len(torques)),
            torques,
            legend,
            "time (ms)",
            "torque (N m)" * (line == names[0]),
            [127],
        )
        panel.set_title(f"{line}\n{name}", fontsize=9)
    report._figure(
        figure,
        "The paper's Fig. 9: least-norm torques at 100 G. The dashed lines are the motors' 127 N "
        "m.",
    )


def _best_height(dynamics: Dynamics) -> float:
    """Return the least peak torque over the heights where the whole workspace is in reach."""
    robot, peaks = dynamics.robot, [np.inf]
    for z in np.arange(-0.70, -0.36, 0.005):
        poses = Cylinder(np.array([0, 0, z + 0.05]), 0.3, 0.1).poses(robot, 4, 2)
        if robot.inverse_kinematics(poses, return_valid=True)[1].all():
            peaks.append(np.nan_to_num(abs(line_torques(dynamics, z)).max(), nan=np.inf))
    return float(min(peaks))


def _geometries(report: Report) -> None:
    rows = []
    geometries = itertools.product((0.12, 0.16, 0.2), (0.2, 0.225, 0.25), (0.5, 0.55, 0.6))
    for (base, arm, forearm), printed in zip(geometries, itertools.chain(*_TABLE_VI), strict=True):
        mass = 0.5 * forearm - 0.15
        robot = load(
            "r4",
            base_radius=base,
            arm_length=arm,
            forearm_length=forearm,
            forearm_mass=mass,
            arm_inertia=0.06 * arm - 0.007,
        )
        row: list[Any] = [base, arm, forearm, printed]
        for payload in (LOAD, LOAD - 1.5 * mass):
            peak = _best_height(Dynamics(robot, payload, "lumped", gravity=False))
            row += [round(peak, 1), printed and round(100 * (peak / printed - 1), 1)]
        rows.append(row)
    stated, lighter = ([row[k] for row in rows if row[3]] for k in (5, 7))
    report.values["table_vi_difference_percent"] = {
        "eq_26": [min(stated), max(stated)],
        "one_forearm": [min(lighter), max(lighter)],
    }
    report._section(
        "Table VI: peak torque by geometry",
        f"By eq. 26 our torques are {min(stated):.0f} to {max(stated):.0f}% above the printed "
        "ones. If the plate carries half of one forearm instead of half of all four, they differ "
        f"by {min(lighter):.0f} to {max(lighter):+.0f}%. The paper's dashes, for geometries that "
        "cannot reach the workspace, are not reproduced: we find a height at which each of them "
        "can.",
    )
    header = (
        "base radius (m)",
        "arm (m)",
        "forearm (m)",
        "printed (N m)",
        "by eq. 26 (N m)",
        "its difference (%)",
        "one forearm (N m)",
        "difference (%)",
    )
    report._table(
        "table_vi", "Loaded, with least-norm torques, at each geometry's best height.", header, rows
    )


def _peak_torque_at_bottom(dynamics: Dynamics, distribution: str = "min_peak") -> float:
    return float(abs(line_torques(dynamics, dynamics.robot.home[2] - 0.05, distribution)).max())


def _optimize_geometry(report: Report, simulate: Simulator | None) -> None:
    spans = {
        "within the paper's ranges": [(0.12, 0.2), (0.2, 0.25), (0.5, 0.6), (-0.5, -0.3)],
        "with shorter limbs": [(0.12, 0.2), (0.17, 0.2), (0.45, 0.5), (-0.45, -0.25)],
    }
    names = ("base_radius", "arm_length", "forearm_length", "working_height")
    search = partial(
        optimize,
        "r4",
        arguments=UNCHECKED,
        formulas=MASS_LAWS,
        payload=LOAD,
        model="lumped",
        gravity=False,
    )
    designs = {}
    for title, bounds in spans.items():
        best = search(
            dict(zip(names, bounds, strict=True)), _peak_torque_at_bottom, evaluations=160
        )
        full = Dynamics(
            load("r4", **best.arguments, **UNCHECKED, max_torque=np.ceil(best.value)), LOAD
        )
        design = {f"{name.replace('_', ' ')} (m)": best.arguments[name] for name in names}
        design["peak torque, lumped model (N m)"] = best.value
        design["peak torque, full model with gravity (N m)"] = _peak_torque_at_bottom(full)
        designs[title] = design | (_simulate_design(full, simulate) if simulate else {})
    report.values |= designs
    inside, shorter = (design["peak torque, lumped model (N m)"] for design in designs.values())
    report._section(
        "Beyond the paper: the least torque for a loaded R4",
        "We search the geometry and the working height continuously, with minimum-peak torques, "
        "and keep the whole workspace clear of singularities. Within the paper's ranges, 100 G "
        f"with the 0.25 kg load takes {inside:.0f} N m, against its motors' 127. Shorter limbs "
        f"are better still: with arms from 0.17 m and forearms from 0.45 m it takes {shorter:.0f} "
        "N m. Both optima lie at the ends of their ranges. The first is a geometry that Table VI "
        "marks with a dash, the second extrapolates the paper's mass laws, and neither is checked "
        "for collisions or ball cones, which the paper leaves out too.",
    )
    first, second = designs.values()
    caption = (
        "On the four lines at the bottom of the workspace. In MuJoCo the motors are rated at the "
        "lumped model's peak."
    )
    report._table(
        "beyond", caption, ("", *designs), [(key, first[key], second[key]) for key in first]
    )


def _simulate_design(dynamics: Dynamics, simulate: Simulator) -> dict[str, float]:
    ends = lines(dynamics.robot.home[2] - 0.05)
    moves = [
        plan_move(dynamics, a, b, DURATION, profile=pulses, distribution="min_peak")
        for a, b in ends
    ]
    runs = [simulate(dynamics, move) for move in moves]
    return {
        "in MuJoCo: peak torque (N m)": max(abs(each.effort).max() for each in runs),
        "in MuJoCo: peak acceleration (m/s²)": min(each.peak_acceleration for each in runs),
        "in MuJoCo: peak error (mm)": 1e3 * max(each.error.max() for each in runs),
    }
