"""Load on the R4, for short runs in the tests and long ones in the benchmarks."""

import contextlib
import os
import sys

import numpy as np

from pkm_control.simulation import Simulation
from pkm_planner import Path, plan_path

from .robots import ROOT, dynamics_of, robot_named

_IN_FLIGHT = 8


def mixed_requests(random):
    """Yield a service, its fields and status code, then a field of the answer and its value."""
    from pkm_interfaces.msg import Status

    robot = robot_named("r4")
    while True:
        pose = robot.home + random.uniform(-0.1, 0.1, 3) * (1, 1, 0.4)
        q = robot.inverse_kinematics(pose)
        service, key, value, answer, expected = [
            ("inverse_kinematics", "pose", pose, "joints", q),
            ("forward_kinematics", "joints", q, "pose", pose),
            ("jacobian", "pose", pose, "jacobian", robot.jacobian(pose).ravel()),
            ("singularity", "pose", pose, "margin", robot.singularity(pose).margin),
            (
                "inverse_dynamics",
                "pose",
                pose,
                "torques",
                dynamics_of("r4").torques(pose, 0 * pose, 0 * pose),
            ),
        ][random.integers(5)]
        far = (0.5, -1, 0.5, -1) if key == "joints" else (0, 0, -9)
        given, code = [
            *[(value, Status.OK)] * 4,
            (far, Status.UNREACHABLE),
            (value * random.choice([np.nan, np.inf]), Status.INVALID),
            (value[1:], Status.INVALID),
            (np.zeros(random.integers(5, 2000)), Status.INVALID),
        ][random.integers(8)]
        yield service, {key: given}, code, answer, expected


def send_requests(count, seed):
    """Check that each request gets its own right answer."""
    from .stack import Client

    requests, waiting = mixed_requests(np.random.default_rng(seed)), []
    with Client(os.environ) as client:
        for sent in range(1, count + 1):
            service, fields, *expected = next(requests)
            waiting.append((client.send(service, **fields), *expected))
            while len(waiting) > (_IN_FLIGHT if sent < count else 0):
                future, code, answer, value = waiting.pop(0)
                response = client.wait(future)
                assert response.status.code == code, response.status
                assert code or np.allclose(getattr(response, answer), value)
    print(f"{count} answered")


def bombard(stack, client, requests, clients, after_move=lambda: None):
    """Keep the robot moving while other processes send requests. Returns the number of moves."""
    from .stack import Program

    with contextlib.ExitStack() as group:
        senders = [
            group.enter_context(
                Program(
                    [sys.executable, "-m", "support.soak", str(requests // clients), str(seed)],
                    stack.environment,
                    cwd=ROOT / "test",
                )
            )
            for seed in range(clients)
        ]
        moves = 0
        while any(sender.process.poll() is None for sender in senders):
            result = client.move((0.1 * (-1) ** moves, 0, -0.5), height=0.025, duration=0.15)
            assert result.status.code == 0, result.status
            moves += 1
            after_move()
        for sender in senders:
            assert f"{requests // clients} answered" in sender.output
    assert stack.process.poll() is None
    return moves


def cycle_errors(count):
    """Repeat the pick-and-place cycle, and return the tool's miss at each end, as vectors."""
    dynamics = dynamics_of("r4")
    plan = plan_path(
        dynamics, Path.pick_and_place(dynamics.robot), profile="smooth", effort_scale=0.85
    )
    simulation = Simulation(dynamics, mass_error=0.1, encoder_bits=20)
    simulation.go_to(plan.pose[0])
    return np.array(
        [simulation.run(plan, settle=0.02).tool[-1] - plan.pose[-1] for _ in range(count)]
    )


if __name__ == "__main__":
    send_requests(*map(int, sys.argv[1:]))
