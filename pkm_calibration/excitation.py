"""A motion that shows a robot's masses, friction and timing: sums of sines, ever faster."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from pkm_control.admission import admit
from pkm_control.reference import Reference
from pkm_core.arrays import Array
from pkm_core.errors import LimitError, PkmError
from pkm_dynamics import Dynamics
from pkm_kinematics.ratings import modest_pace
from pkm_planner.motor_trajectory import MotorTrajectory

from .calibration import workspace_samples

# Each stage's share of the last one's pace and of its size, and its turns of the slowest sine.
STAGES = ((0.25, 0.6, 1.0), (0.55, 1.0, 1.5), (1.0, 1.0, 2.5))
# The last stage takes these shares of the efforts that the weight leaves, and of the speeds.
_EFFORT_SHARE, _SPEED_SHARE = 0.5, 0.7
_USUAL_TURN = 0.8  # s
_SINES, _BANDS, _POINTS_A_TURN, _CYCLES_A_TURN = 5, (12.0, 24.0, 48.0), 24, 10


class Stage(NamedTuple):
    """From home to home: as a controller is sent it, and as its gate has admitted it."""

    trajectory: MotorTrajectory
    reference: Reference


class _Motion(NamedTuple):
    time: Array
    u: Array
    velocity: Array
    acceleration: Array


def plan_excitation(dynamics: Dynamics, period: float, speed: float = 1.0) -> Iterator[Stage]:
    """Yield the stages for a loop with some cycle, within a share of the speeds and efforts.

    A slow robot moves less far, to be done in seconds. A stage that the gate refuses is made
    smaller and slower until it passes.
    """
    robot = dynamics.robot
    home, reach = robot.solver.home, 0.35 * np.ptp(workspace_samples(robot, 200), axis=0)
    slowest_turn = _fastest_turn(dynamics, reach, period, speed)
    reach /= np.clip(slowest_turn / _USUAL_TURN, 1, 5)
    for number, (share, size, turns) in enumerate(STAGES):
        for attempt in range(12):
            try:
                motion = _fastest(
                    dynamics, size * reach * 0.75**attempt, turns, number, period, speed
                )
                pace = share * 0.9**attempt
                time, rates = motion.time / pace, motion.velocity * pace
                velocity = (robot.jacobian(motion.u) @ rates[..., None])[..., 0]
                near = robot.inverse_kinematics(home)
                trajectory = MotorTrajectory(
                    time, robot.inverse_kinematics(motion.u, guess=near), velocity
                )
                stage = Stage(trajectory, admit(dynamics, home, speed, trajectory))
                break
            except PkmError as cause:
                failure = cause
        else:
            raise type(failure)(f"no exciting motion around home passes the checks: {failure}")
        yield stage


def _fastest_turn(dynamics: Dynamics, reach: Array, period: float, speed: float) -> float:
    """Return how long the slowest sine would take at full size, or zero if that is out of reach."""
    try:
        return float(_fastest(dynamics, reach, 1.0, 0, period, speed).time[-1])
    except PkmError:
        return 0.0


def _fastest(
    dynamics: Dynamics, reach: Array, turns: float, seed: int, period: float, speed: float
) -> _Motion:
    """Widen the band until the efforts or the loop's rate set the pace, and not the speeds."""
    robot, modest = dynamics.robot, modest_pace(dynamics.robot.solver)
    for band in _BANDS:
        time, u, velocity, acceleration = _sines(robot.solver.home, reach, turns, band, seed)
        weight, jacobian = dynamics.torques(u, 0 * u, 0 * u), robot.jacobian(u)
        inertial = dynamics.torques(u, 0 * u, acceleration) - weight
        spare = (robot.effort_limits - abs(weight)) * _EFFORT_SHARE * speed
        if spare.min() <= 0:
            raise LimitError("the motors cannot carry the robot's weight")
        speeds, changes = (abs(jacobian @ x[..., None])[..., 0] for x in (velocity, acceleration))
        top = _SPEED_SHARE * speed * np.minimum(robot.velocity_limits, modest.speed)
        load = max((abs(inertial) / spare).max(), (changes / modest.acceleration).max() / speed)
        slowest = (speeds / top).max(), np.sqrt(load), band * _CYCLES_A_TURN * period
        if slowest[0] <= max(slowest[1:]):
            break
    scale = max(slowest)
    return _Motion(time * scale, u, velocity / scale, acceleration / scale**2)


def _sines(home: Array, reach: Array, turns: float, band: float, seed: int) -> _Motion:
    """Give each coordinate its own frequencies, from about 1 Hz to `band`, with equal speeds."""
    random, time = (
        np.random.default_rng(seed),
        np.linspace(0, turns, round(turns * band * _POINTS_A_TURN)),
    )
    steps = np.arange(_SINES) + random.permutation(len(home))[:, None] / len(home)
    frequencies = band ** (steps / steps.max())
    phases = 2 * np.pi * (time[:, None, None] * frequencies + random.random(frequencies.shape))
    ramp = (np.minimum(time, turns - time) / 0.25).clip(0, 1)
    window = ramp**3 * (10 - 15 * ramp + 6 * ramp**2)
    waves = window[:, None] * (np.sin(phases) / frequencies).sum(axis=2)
    u = home + reach * waves / abs(waves).max(axis=0)
    curve = make_interp_spline(time, u, 5)
    return _Motion(time, u, curve(time, 1) * (window > 0)[:, None], curve(time, 2))
