"""A robot without a closed form: the example Stewart platform, through the public API."""

import itertools
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from pkm_bringup import simulate
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot, UnreachableError, load
from pkm_planner import plan_move

from . import scaling
from .measuring import Row, duration, in_turns, one_core, placo, processor_seconds, speed_up
from .stewart_peers import LEGS, PinocchioTorques, peer_urdf
from support import mechanisms
from support.robots import STEWART

ROBOT = load(STEWART)
DYNAMICS = Dynamics(ROBOT)
DEMO = ROBOT.description.demo
# The demonstration move, at 1 kHz.
MOVE = plan_move(DYNAMICS, DEMO.start, DEMO.goal, DEMO.duration).resample(1e-3)


def poses_near_home(count: int, seed: int = 0) -> np.ndarray:
    """Draw poses within 40 mm and 0.15 rad of home on every axis."""
    reach = np.repeat([0.04, 0.15], 3)
    return ROBOT.home + reach * np.random.default_rng(seed).uniform(-1, 1, (count, 6))


def within(work: str, took: float, target: float, more: str = "") -> Row:
    return Row(work, duration(took) + more, duration(target), took <= target)


def inverse() -> Iterator[Row]:
    poses = poses_near_home(50)
    rows = list(poses)

    def own() -> list[np.ndarray]:
        return [ROBOT.inverse_kinematics(pose) for pose in rows]

    with placo(peer_urdf(ROBOT, free_plate=False), LEGS, ROBOT.motors) as ask:
        assert_allclose(own(), ask(poses)[0], atol=1e-7)
        ours, theirs = in_turns(
            lambda: processor_seconds(own), lambda: ask(poses)[1], rounds=101
        ) / len(rows)
    yield within("Stewart: inverse kinematics, with no guess", ours, 30e-6)
    yield speed_up("Stewart: the same", "PlaCo", ours, theirs, 5)


def forward() -> Iterator[Row]:
    steps = list(zip(MOVE.joints[1::5], MOVE.pose[:-1:5], strict=True))

    def own() -> list[np.ndarray]:
        return [ROBOT.forward_kinematics(q, before) for q, before in steps]

    assert_allclose(own(), MOVE.pose[1::5], atol=1e-9)
    (took,) = in_turns(lambda: processor_seconds(own), rounds=101) / len(steps)
    yield within("Stewart: forward kinematics from the previous pose", took, 20e-6)


def torques() -> Iterator[Row]:
    rates = np.random.default_rng(1).normal(size=(2, 50, 6))
    states = list(zip(poses_near_home(50), 0.5 * rates[0], 5 * rates[1], strict=True))
    peer = PinocchioTorques(ROBOT)

    def own() -> list[np.ndarray]:
        return [DYNAMICS.torques(*state) for state in states]

    def theirs() -> list[np.ndarray]:
        return [peer(*state) for state in states]

    assert_allclose(own(), theirs(), atol=1e-6)
    times = in_turns(
        lambda: processor_seconds(own), lambda: processor_seconds(theirs), rounds=51
    ) / len(states)
    yield within("Stewart: torques from a pose", times[0], 50e-6)
    yield speed_up("Stewart: the same", "Pinocchio's Python API", *times, 5)


def fastest_move() -> Iterator[Row]:
    ends = itertools.cycle(poses_near_home(32).reshape(-1, 2, 6))
    (took,) = in_turns(lambda: processor_seconds(lambda: plan_move(DYNAMICS, *next(ends))))
    yield within("Stewart: planning a fastest move", took, 0.1)


def control_step() -> Iterator[Row]:
    spans, clock = [], time.perf_counter
    cycles = list(zip(MOVE.joints, MOVE.velocity, MOVE.acceleration, strict=True))
    for _ in range(40):
        pose = MOVE.pose[0]
        for q, velocity, acceleration in cycles:
            began = clock()
            pose = ROBOT.forward_kinematics(q, pose)
            DYNAMICS.torques(pose, velocity, acceleration, "min_peak")
            spans.append(clock() - began)
        assert_allclose(pose, MOVE.pose[-1], atol=1e-9)
    median, worst = np.percentile(spans[len(cycles) :], [50, 99])
    yield within("Stewart: control step, p99", worst, 100e-6, f", median {duration(median)}")
    factor = np.median([simulate(DYNAMICS, MOVE).real_time_factor for _ in range(3)])
    result = f"{factor:.1f} times real time"
    yield Row("Stewart: the 4 kHz loop with MuJoCo", result, "real time", factor >= 1)


def refusal_time(robot: Robot, poses: np.ndarray) -> float:
    """Return the slowest pose's median time. No pose is asked twice."""

    def refuse(pose: np.ndarray) -> None:
        try:
            robot.inverse_kinematics(pose)
        except UnreachableError:
            return
        raise AssertionError(f"{pose} was reached")

    shifts = 1e-6 * np.arange(7)
    return max(
        np.median([processor_seconds(partial(refuse, p + s)) for s in shifts]) for p in poses
    )


def refusal() -> Iterator[Row]:
    headings = np.random.default_rng(0).normal(size=(10, 3))
    far = np.vstack([(2, 1, -1), 2 * headings / np.linalg.norm(headings, axis=1, keepdims=True)])
    took = refusal_time(load("delta6", solver="general"), far)
    yield within("Six-arm Delta, general solver: the slowest of 11 refusals", took, 5e-3)


def assembly_modes() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        ends = mechanisms.DIETMAIER_BASE, mechanisms.DIETMAIER_PLATFORM
        file, drawn = mechanisms.stewart(Path(folder), *ends)
        robot, q = load(file), mechanisms.DIETMAIER_LEGS - drawn
    count = len(robot.assembly_modes(q))
    (took,) = in_turns(lambda: processor_seconds(lambda: robot.assembly_modes(q)), rounds=3)
    result, met = f"{count} in {duration(took)}", count == 40 and took < 1
    yield Row("Assembly modes of Dietmaier's platform", result, "40, in under 1 s", met)


def run() -> Iterator[Row]:
    for benchmark in (
        inverse,
        forward,
        torques,
        fastest_move,
        control_step,
        refusal,
        assembly_modes,
    ):
        with one_core():
            rows = list(benchmark())
        yield from rows
    rates = np.ones(6), np.ones(6)
    yield from scaling.measure(
        "Stewart: torques", lambda u: DYNAMICS.torques(u, *rates), poses_near_home(400_000)
    )
