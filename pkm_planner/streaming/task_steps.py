"""From a task file to the queue's steps."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pkm_kinematics import Robot

from ..tasks import read_task
from .steps import Step


def task_steps(task: str | os.PathLike[str], robot: Robot, pose: ArrayLike) -> list[Step]:
    """A task begins at its `start`, to which a line leads from `pose`, or else at `pose`."""
    here = robot.coordinates.vector(pose, "pose")[: len(robot.axes)]
    moves, steps = read_task(task, robot, here, live=True), []
    start = moves[0].path.waypoints[0]
    if abs((start - here) * robot.solver.scales[: len(here)]).max() > 1e-9:
        steps.append(Step(target=start, label="the way to the start"))
    for label, path, options, tools in moves:
        fields: dict[str, Any] = {"label": label[-200:], **options}
        if tools.kind == "move":
            via = np.ravel(path.waypoints[1:-1])
            fields |= {"target": path.waypoints[-1], "via": via, "blend": path.blend}
        steps.append(replace(tools, **fields))
    return steps
