"""The R4 in Gazebo Harmonic, under its launch file."""

from collections.abc import Iterator

import numpy as np

from pkm_core.ros.frames import seconds_of

from .measuring import Row
from .ros2_control import thirty_targets
from support.gazebo import PRESENT, Joints, launched, widest_gap, world
from support.robots import robot_named
from support.stack import Client


def run() -> Iterator[Row]:
    if not PRESENT:
        yield Row("Gazebo", "not run: it, or pkm's plugins, are not installed")
        return
    robot = robot_named("r4")
    for speed, allowed in ((1.0, 3.0), (0.2, 0.5)):
        errors = []
        with (
            world() as variables,
            launched(variables, "r4", f"speed:={speed}"),
            Client(variables) as client,
            Joints(variables, client, rate=1000 if speed < 1 else 0) as joints,
        ):
            for target in thirty_targets():
                result = client.move(target)
                assert result.status.code == 0, result.status.message
                errors.append(1e3 * result.peak_error)
            steps = joints.take()
        times = [seconds_of(step.header.stamp) for step in steps]
        assert np.diff(times).max() < 1.3e-3, "some of Gazebo's steps were lost"
        gap = 1e3 * widest_gap(robot, steps)
        yield Row(
            f"30 moves in Gazebo at speed {speed:g}",
            f"worst following error {max(errors):.2g} mm, widest loop gap {gap:.2g} mm",
            f"{allowed:g} mm and 0.5 mm",
            max(errors) < allowed and 0 < gap < 0.5,
        )
