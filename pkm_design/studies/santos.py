"""Santos and da Silva, "Dynamic Performance Enhancement and Singularities Suppression ..."."""

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import SingularityError
from pkm_dynamics import Dynamics, History, Pid, integrate
from pkm_kinematics import load
from pkm_planner import Plan, plan_move

from ..figures import draw_curves, new_figure
from ..report import Report
from .common import UNCHECKED, UNCHECKED_NOTE

START, GOAL = (-0.1, 0.0, 0.0), (0.1, 0.0, np.radians(-50))
DURATION, HORIZON, DISTURBANCE = 0.3, 0.9, (0.0, 0.0, 0.2)
# Table 3, as P, I and D.
ROTARY, LINEAR = (113.4, 46.7, 12.3), (3360, 8774, 218)


def track(dynamics: Dynamics, plan: Plan, step: float = 5e-4) -> History:
    """Follow a plan by feed-forward and the paper's PID, under the paper's disturbance."""
    dense = plan.at(np.arange(round(HORIZON / step) + 1) * step)
    gains = np.array([ROTARY] * 3 + [LINEAR] * len(dynamics.robot.redundant_motors)).T

    def row(values: Array, time: float) -> Array:
        return values[round(time / step)]

    pid = Pid(lambda t: (row(dense.joints, t), row(dense.joint_velocity, t)), *gains)
    start = np.append(plan.pose[0], plan.redundancy[0])
    return integrate(
        dynamics,
        start,
        HORIZON,
        effort=lambda t: row(dense.effort, t),
        pid=pid,
        disturbance=DISTURBANCE,
        step=step,
    )


def run() -> Report:
    report = Report("Santos and da Silva: rails against singularities")
    report._text(
        "Santos and da Silva, “Dynamic Performance Enhancement and Singularities Suppression by "
        "the use of Kinematic Redundancy in Parallel Kinematic Manipulators”.",
        "The move, the leading function φ and the end dampers are not given. We assume a quintic "
        "line from (−0.1, 0, 0°) to (0.1, 0, −50°) in 0.3 s, and motors limited to 20 N m and "
        "200 N. The disturbance of 0.2 N m and the PID gains are the paper's, and the motion is "
        "integrated by its method, BDF on the constrained equations.",
        UNCHECKED_NOTE,
    )
    without_rails, with_rails = (Dynamics(load(name, **UNCHECKED)) for name in ("3rrr", "3prrr"))
    try:
        plan_move(without_rails, START, GOAL, DURATION)
    except SingularityError as cause:
        report.values["refusal"] = str(cause)
        report._text(
            f"By default the planner refuses this move for the 3RRR: {cause}. Below it is forced."
        )
    plans = {
        "3RRR": (without_rails, plan_move(without_rails, START, GOAL, DURATION, force=True)),
        "3PRRR, zeta law": (
            with_rails,
            plan_move(with_rails, START, GOAL, DURATION, planner="zeta"),
        ),
        "3PRRR, look-ahead": (with_rails, plan_move(with_rails, START, GOAL, DURATION)),
    }
    histories = {name: track(*case) for name, case in plans.items()}
    references = {name: plan.at(histories[name].time) for name, (_, plan) in plans.items()}
    _summary(report, histories, references)
    _curves(report, histories, references)
    return report


def _summary(report: Report, histories: dict[str, History], references: dict[str, Plan]) -> None:
    for name, history in histories.items():
        plan = references[name]
        error, peak = history.pose - plan.pose, abs(plan.effort[:, :3]).max(axis=1)
        report.values[name] = {
            "least margin": plan.margin.min(),
            "peak torque by inverse dynamics (N m)": peak.max(),
            "time of that peak (s)": plan.time[peak.argmax()],
            "peak position error (mm)": 1e3 * np.hypot(*error[:, :2].T).max(),
            "peak orientation error (°)": np.degrees(abs(error[:, 2]).max()),
            "final orientation error (°)": np.degrees(abs(error[-1, 2])),
        }
    printed = {"peak torque by inverse dynamics (N m)": 3500.0, "time of that peak (s)": 0.26}
    rows = []
    for key, ours in report.values["3RRR"].items():
        paper = printed.get(key)
        rows.append(
            (
                key,
                paper,
                ours,
                paper and ours - paper,
                *(report.values[name][key] for name in list(histories)[1:]),
            )
        )
    report._section(
        "Tracking",
        "The paper's result reproduces in kind: the 3RRR needs a torque spike and loses its "
        "orientation, while the 3PRRR tracks and settles. The two printed numbers do not, and "
        "cannot. The torque has a pole at the singularity, so its peak only says how near a "
        "sample fell, and its time depends on the move that we had to assume. The 3PRRR's last "
        "error is the disturbance pressing on the PID loops, whose slow integrators take seconds "
        "to remove it.",
    )
    report._table(
        "summary",
        "Over 0.9 s, sampled every 0.5 ms.",
        ("", "3RRR, printed", "3RRR, ours", "difference", *list(histories)[1:]),
        rows,
    )


def _curves(report: Report, histories: dict[str, History], references: dict[str, Plan]) -> None:
    figure, axes = new_figure(3, 3, height=2.3, sharey="row")
    for column, (name, history) in enumerate(histories.items()):
        plan, time = references[name], history.time
        position, angle, margin = axes[column::3]
        draw_curves(position, time, history.pose[:, :2], ["x", "y"], "time (s)", "position (m)")
        draw_curves(
            angle, time, np.degrees(history.pose[:, 2]), [""], "time (s)", "orientation (°)"
        )
        for panel, values in ((position, plan.pose[:, :2]), (angle, np.degrees(plan.pose[:, 2]))):
            panel.plot(time, values, "k--", linewidth=0.8)
        draw_curves(margin, time, plan.margin, [""], "time (s)", "planned margin")
        position.set_title(name)
        margin.set_ylim(0, 1.05)
    report._figure(
        figure,
        "The paper's Fig. 4 and 5: the pose reached, against the dashed plan, and the plan's "
        "singularity margin.",
    )

    report._section("Efforts")
    figure, axes = new_figure(2, 3, height=2.5)
    for index, like in ((1, 0), (2, 0), (5, 4)):
        axes[index].sharey(axes[like])
    for column, (name, history) in enumerate(histories.items()):
        chains, time = ["chain 1", "chain 2", "chain 3"], history.time
        draw_curves(axes[column], time, history.effort[:, :3], chains, "time (s)", "torque (N m)")
        axes[column].set_title(name)
        if column:
            draw_curves(
                axes[3 + column], time, history.effort[:, 3:], chains, "time (s)", "rail force (N)"
            )
        else:
            draw_curves(
                axes[3], time, references[name].effort, chains, "time (s)", "inverse dynamics (N m)"
            )
    report._figure(
        figure,
        "The paper's Fig. 6 and 7: the efforts applied. Lower left, what the 3RRR would need to "
        "follow the plan.",
    )
