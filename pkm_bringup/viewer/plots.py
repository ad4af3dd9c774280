"""The motors' efforts over the last move, between their limits."""

from typing import Any

import numpy as np

from pkm_core.arrays import Array
from pkm_kinematics import Robot

_COLORS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#8c564b", "#17becf")


class EffortPlots:
    """One plot for rotary motors and one for linear ones, which have different units."""

    def __init__(self, gui: Any, robot: Robot) -> None:
        self._plots = []
        for kind, title in (("revolute", "Torque (N m)"), ("prismatic", "Force (N)")):
            motors = [
                i for i, m in enumerate(robot.motors) if robot.description.joints[m].kind == kind
            ]
            if not motors:
                continue
            bounds = np.unique(robot.effort_bounds[motors])[::-1]
            limits = bounds[np.isfinite(bounds)]
            series: list[dict[str, Any]] = [{"label": "ms"}]
            series += [
                {"label": robot.motors[i], "stroke": _COLORS[i % len(_COLORS)], "width": 2}
                for i in motors
            ]
            series += [
                {"label": f"limit {limit:+g}", "stroke": "#c22", "dash": (6, 4)} for limit in limits
            ]
            plot = gui.add_uplot(
                (np.arange(2.0),) * len(series),
                tuple(series),
                title=f"{title} over time (ms)",
                scales={"x": {"time": False}},
                legend={"live": False},
                aspect=1.8,
            )
            self._plots.append((plot, motors, limits))
        self.show(np.array([0, 0.1]), np.zeros((2, len(robot.motors))))

    def show(self, times: Array, efforts: Array) -> None:
        """Replace the curves."""
        for plot, motors, limits in self._plots:
            plot.data = (
                1e3 * times,
                *efforts[:, motors].T.copy(),
                *np.outer(limits, np.ones(len(times))),
            )
