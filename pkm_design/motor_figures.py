"""A plan inside its motors' torque-speed curves, which is what motors are sized by."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from pkm_kinematics import Robot
from pkm_planner import Cycle, Plan

_LIMIT, _CONTINUOUS = "#111", "#2a8"
_RPM = 30 / np.pi


def sized_motors(robot: Robot) -> list[list[int]]:
    """Group the motors whose data sheets state a torque, by equal ratings."""
    groups: dict[tuple[object, ...], list[int]] = {}
    for i, name in enumerate(robot.motors):
        sheet, joint = robot.description.ratings.sheet(name), robot.description.joints[name]
        if min(sheet.peak_effort, sheet.continuous_torque) < np.inf:
            key = joint.kind, joint.effort, joint.velocity, sheet.gear_ratio, sheet.efficiency
            curve = *sheet.curve_speeds, *sheet.curve_torques
            groups.setdefault((*key, sheet.continuous_torque, *curve), []).append(i)
    return list(groups.values())


def draw_sizing(
    figure: Figure, area: SubplotSpec, robot: Robot, plan: Plan, names: list[str]
) -> None:
    """Draw a panel for each kind of motor. `names` are the motors' labels."""
    groups, cycle = sized_motors(robot), plan.cycle()
    dense = plan.at(np.linspace(0, plan.duration, max(len(plan.time), 1500)))
    columns = min(len(groups), 3)
    grid = area.subgridspec(-(-len(groups) // columns), columns)
    for k, motors in enumerate(groups):
        panel = figure.add_subplot(grid[divmod(k, columns)])
        _draw_group(panel, robot, dense, cycle, {i: names[i] for i in motors})


def _draw_group(panel: Axes, robot: Robot, plan: Plan, cycle: Cycle, names: dict[int, str]) -> None:
    motors = list(names)
    joint = robot.description.joints[robot.motors[motors[0]]]
    sheet = robot.description.ratings.sheet(joint.name)
    linear = joint.kind == "prismatic" and sheet.gear_ratio == 1
    unit = 1.0 if linear else _RPM
    shaft = unit * sheet.gear_ratio

    top = (
        joint.velocity
        if joint.velocity < np.inf
        else 1.2 * abs(plan.joint_velocity[:, motors]).max()
    )
    speeds = np.union1d(
        np.linspace(0, top, 200), (sheet.curve_speeds / sheet.gear_ratio).clip(0, top)
    )
    peak = np.minimum(sheet.effort_at(speeds), joint.effort) / sheet.gain
    if np.isfinite(peak).all():
        outline = shaft * np.append(speeds, top), np.append(peak, 0)
        panel.plot(*outline, "--", color=_LIMIT, linewidth=1.2, label="peak", zorder=3)
    if sheet.continuous_torque < np.inf:
        lasting = np.minimum(peak, sheet.continuous_torque)
        panel.fill_between(
            shaft * speeds, lasting, color=_CONTINUOUS, alpha=0.2, label="continuous"
        )
    # The plan's other panels colour the motors of each kind of joint in their order.
    kinds = [robot.description.joints[motor].kind for motor in robot.motors]
    alike = [i for i, kind in enumerate(kinds) if kind == joint.kind]
    for i, name in names.items():
        path = shaft * abs(plan.joint_velocity[:, i]), abs(plan.effort[:, i]) / sheet.gain
        panel.plot(*path, linewidth=1, label=name, color=(color := f"C{alike.index(i)}"))
        rms = unit * cycle.rms_speed[i], cycle.rms_torque[i]
        panel.plot(*rms, "o", color=color, markeredgecolor="black", zorder=3)
    panel.plot([], [], "o", color="white", markeredgecolor="black", label="RMS")
    panel.set(
        xlabel="motor speed (m/s)" if linear else "shaft speed (rpm)",
        ylabel="motor force (N)" if linear else "shaft torque (N m)",
    )
    if sheet.continuous_torque < np.inf:
        panel.set_title(
            f"RMS load {cycle.rms_load[motors].max():.0%} at {1 / cycle.period:.3g} cycles/s; "
            f"sustains {cycle.motor_rates[motors].min():.3g}",
            fontsize=10,
        )
    panel.tick_params(labelsize=9)
    panel.set_xlim(left=0)
    panel.set_ylim(bottom=0)
    panel.grid(alpha=0.3)
    panel.legend(fontsize=7, ncols=2, framealpha=0.7, loc="upper right")
