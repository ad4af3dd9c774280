"""Robots and states to test on."""

from functools import cache
from pathlib import Path

import numpy as np

from pkm_dynamics import Dynamics
from pkm_kinematics import load

ROOT = Path(__file__).parents[2]
EXAMPLES, CASES = ROOT / "examples", ROOT / "test" / "cases"
FIVE_BAR, STEWART = str(EXAMPLES / "five_bar.urdf"), str(EXAMPLES / "stewart.urdf.xacro")

DELTAS = ["r4", "delta3", "delta4", "delta6"]
PLANAR = ["3rrr", "4rrr", "6rrr", "prrr_2rrr", "2prrr_rrr", "3prrr"]
BUILT_IN = [*DELTAS, "i4r", *PLANAR]
"""Those with a closed form."""
MACHINES = ["linear_delta", "stewart", "rotary_stewart", "five_bar", "3rps"]
"""The other built-in robots, which the general solver serves."""

# Santos's move, which crosses a singularity unless rails help.
SINGULAR_MOVE = (-0.1, 0, 0), (0.1, 0, np.radians(-50))


@cache
def robot_named(name, **arguments):
    return load(name, **arguments)


@cache
def dynamics_of(name, payload=0.0, model="full", gravity=True, **arguments):
    return Dynamics(robot_named(name, **arguments), payload, model, gravity)


def coordinates(robot, random, count=5, spread=0.12):
    """Draw poses, followed by rails, around home. `spread` is a share of a limb's length."""
    solver = robot.solver
    reach = np.minimum(spread * solver.size / solver.scales, 0.3)
    return solver.home + reach * random.uniform(-1, 1, (count, len(reach)))


def states(robot, random, count=5):
    """Draw coordinates, velocities and accelerations."""
    # Servo horns are much shorter than their rods.
    u = coordinates(robot, random, count, 0.03 if robot.name == "rotary_stewart" else 0.12)
    rates = random.normal(size=(2, *u.shape)) / np.maximum(robot.solver.scales, 0.2)
    return u, 0.5 * rates[0], 10 * rates[1]


def slope(function, at, along, step=1e-6):
    """Differentiate by central differences."""
    return (function(at + step * along) - function(at - step * along)) / (2 * step)


def assert_near(actual, expected, relative):
    """Compare arrays relative to the largest entry, since single entries may be zero."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=relative * np.abs(expected).max())


def with_hardware(robot, plugin, commands, states, parameters=()):
    """Return the robot's URDF with a <ros2_control> block whose motors start at home."""
    block = "".join(f'<param name="{k}">{v}</param>' for k, v in dict(parameters).items())
    block = f"<hardware><plugin>{plugin}</plugin>{block}</hardware>"
    for motor, home in zip(robot.motors, robot.inverse_kinematics(robot.home), strict=True):
        block += f'<joint name="{motor}">'
        block += "".join(f'<command_interface name="{name}"/>' for name in commands)
        for name in states:
            value = f'<param name="initial_value">{home * (name == "position")}</param>'
            block += f'<state_interface name="{name}">{value}</state_interface>'
        block += "</joint>"
    block = f'<ros2_control name="own" type="system">{block}</ros2_control>'
    return robot.urdf.replace("</robot>", f"{block}</robot>")
