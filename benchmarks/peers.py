"""The R4 through the public API, beside peers. Answers are compared before anything is timed."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pinocchio as pin
import xacro
from numpy.testing import assert_allclose
from pycapacity.robot import acceleration_polytope
from scipy.optimize import linprog

from pkm_dynamics import Dynamics
from pkm_kinematics import load
from pkm_planner import plan_move

from .measuring import (
    Row,
    duration,
    in_turns,
    one_core,
    placo,
    processor_seconds,
    seconds,
    speed_up,
    workspace_poses,
)

HERE = Path(__file__).parent
ROBOT = load("r4")
DYNAMICS = Dynamics(ROBOT, gravity=False)
URDF = xacro.process_file(str(HERE / "r4_one_rod.urdf.xacro")).toxml()
# The 100 G move, at the control rate.
MOVE = plan_move(DYNAMICS, (-0.15, 0.02, -0.48), (0.15, 0, -0.5), 0.045).resample(2.5e-4)


def run() -> Iterator[Row]:
    for benchmark in (
        forward_dynamics,
        one_inverse,
        batch_inverse,
        isotropic,
        min_peak,
        control_step,
    ):
        with one_core():
            yield benchmark()


def forward_dynamics() -> Row:
    model = pin.buildModelFromXML(URDF)
    model.gravity.setZero()
    data, loops = model.createData(), pin.StdVec_RigidConstraintModel()
    for n in range(4):
        tip, socket = (model.frames[model.getFrameId(f"{end}_{n}")] for end in ("tip", "socket"))
        ends = tip.parentJoint, tip.placement, socket.parentJoint, socket.placement
        loops.append(pin.RigidConstraintModel(pin.ContactType.CONTACT_3D, model, *ends))
    scratch = pin.StdVec_RigidConstraintData()
    scratch.extend([loop.createData() for loop in loops])
    pin.initConstraintDynamics(model, data, loops, scratch)

    def columns(*names: str) -> list[int]:
        return [model.joints[model.getJointId(f"{name}_joint")].idx_q for name in names]

    plate, arms = columns("slide_x", "slide_y", "plate"), columns(*(f"arm_{n}" for n in range(4)))

    def joints(pose: np.ndarray) -> np.ndarray:
        q, angles = np.zeros(model.nq), ROBOT.inverse_kinematics(pose)
        q[plate], q[arms] = pose - ROBOT.home, angles
        for n, angle in enumerate(angles):
            across = complex(*pose[:2]) / 1j**n - 0.07 - 0.2 * np.cos(angle)
            swing = np.arctan2(0.2 * np.sin(angle) - pose[2], across.real) + angle - 2
            q[columns(f"elbow_{n}", f"rod_{n}")] = swing, np.arcsin(across.imag / 0.5)
        return q

    ours, theirs = list(zip(MOVE.pose, MOVE.velocity, MOVE.effort, strict=True)), []
    for pose, velocity, effort in ours:
        rates = (joints(pose + 1e-7 * velocity) - joints(pose - 1e-7 * velocity)) / 2e-7
        theirs.append((joints(pose), rates, effort @ np.eye(model.nv)[arms]))

    def peer() -> list[np.ndarray]:
        return [pin.constraintDynamics(model, data, *state, loops, scratch) for state in theirs]

    def own() -> list[np.ndarray]:
        return [DYNAMICS.acceleration(*state) for state in ours]

    assert_allclose(own(), np.array(peer())[:, plate], atol=1e-2)
    times = in_turns(lambda: seconds(own), lambda: seconds(peer), rounds=101) / len(ours)
    return speed_up("Forward dynamics, one state", "Pinocchio", *times, 3)


def one_inverse() -> Row:
    poses = list(MOVE.pose)

    def own() -> list[np.ndarray]:
        return [ROBOT.inverse_kinematics(pose) for pose in poses]

    with placo(URDF, range(4), [f"arm_{n}_joint" for n in range(4)]) as ask:
        assert_allclose(own(), ask(MOVE.pose)[0], atol=1e-7)
        times = in_turns(
            lambda: processor_seconds(own), lambda: ask(MOVE.pose)[1], rounds=51
        ) / len(poses)
    return speed_up("Inverse kinematics, one pose", "PlaCo", *times, 10)


def numpy_inverse(poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The R4's motor angles and Jacobians, as one would write them in NumPy."""
    radial = np.array([[1.0, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])
    reach = poses[:, None] - 0.07 * radial
    out, up = np.einsum("nik,ik->ni", reach, radial), reach[..., 2]
    projection = (np.einsum("nik,nik->ni", reach, reach) + 0.2**2 - 0.5**2) / (2 * 0.2)
    q = np.arctan2(up, out) + np.arccos(projection / np.hypot(out, up))
    cos, sin, z = 0.2 * np.cos(q)[..., None], 0.2 * np.sin(q)[..., None], np.array([0, 0, 1.0])
    rods = reach - cos * radial - sin * z
    return q, rods / np.einsum("nik,nik->ni", rods, cos * z - sin * radial)[..., None]


def batch_inverse() -> Row:
    poses = workspace_poses(200_000)

    def own() -> tuple[np.ndarray, np.ndarray]:
        return ROBOT.inverse_kinematics(poses), ROBOT.jacobian(poses)

    for ours, theirs in zip(own(), numpy_inverse(poses), strict=True):
        assert_allclose(ours, theirs, atol=1e-9)
    times = in_turns(lambda: seconds(own), lambda: seconds(lambda: numpy_inverse(poses)))
    return speed_up("Inverse kinematics and Jacobian, batch", "NumPy", *times / len(poses), 10)


def isotropic() -> Row:
    poses, few, limits = workspace_poses(200_000), 30, ROBOT.effort_limits
    maps = np.linalg.solve(DYNAMICS.mass_matrix(poses[:few]), ROBOT.jacobian(poses[:few]).mT)

    def peer() -> list[float]:
        found = (acceleration_polytope(each, np.eye(4), limits, -limits) for each in maps)
        return [(p.d.ravel() / np.linalg.norm(p.H, axis=1)).min() for p in found]

    def own() -> np.ndarray:
        return DYNAMICS.isotropic_acceleration(poses)

    assert_allclose(own()[:few], peer())
    times = in_turns(lambda: seconds(own) / len(poses), lambda: seconds(peer) / few)
    return speed_up("Isotropic acceleration, batch", "pycapacity", *times, 3000)


def min_peak() -> Row:
    states = list(zip(MOVE.pose, MOVE.velocity, MOVE.acceleration, strict=True))
    jacobians, within = (
        ROBOT.jacobian(MOVE.pose),
        np.hstack([np.vstack([np.eye(4), -np.eye(4)]), -np.ones((8, 1))]),
    )
    programs = [
        (
            np.eye(5)[4],
            within,
            np.zeros(8),
            np.pad(jacobian.T, [(0, 0), (0, 1)]),
            jacobian.T @ effort,
        )
        for jacobian, effort in zip(jacobians[::9], MOVE.effort[::9], strict=True)
    ]

    def peer() -> list[float]:
        return [linprog(*program, bounds=(None, None)).fun for program in programs]

    def own() -> list[np.ndarray]:
        return [DYNAMICS.torques(u, rate, change, "min_peak") for u, rate, change in states]

    assert_allclose(np.abs(own()).max(axis=1)[::9], peer(), atol=1e-6)
    states *= 30  # so that both take turns of about the same length
    times = in_turns(
        lambda: seconds(own) / len(states), lambda: seconds(peer) / len(programs), rounds=41
    )
    return speed_up("Minimum-peak torques, one state", "SciPy `linprog`", *times, 400)


def control_step() -> Row:
    spans, clock = [], time.perf_counter
    cycles = list(zip(MOVE.joints, MOVE.velocity, MOVE.acceleration, MOVE.pose, strict=True))
    for _ in range(200):
        pose = MOVE.pose[0]
        for q, velocity, acceleration, expected in cycles:
            began = clock()
            pose = ROBOT.forward_kinematics(q, pose)
            DYNAMICS.torques(pose, velocity, acceleration, "min_peak")
            spans.append(clock() - began)
            assert abs(pose - expected).max() < 1e-9
    median, worst = np.percentile(spans[len(cycles) :], [50, 99])
    return Row(
        "Control step: forward kinematics, feed-forward and minimum-peak distribution",
        f"p99 is {worst / 250e-6:.1%} of 250 µs: {duration(worst)}, median {duration(median)}",
        "under 10%",
        worst < 25e-6,
    )
