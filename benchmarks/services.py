"""Start-up times, and a service's round trip beside one that does nothing."""

import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np
from pkm_interfaces.action import Move
from std_srvs.srv import Empty

from .measuring import Row, duration, in_turns, seconds
from support.robots import ROOT, STEWART
from support.stack import Client, Program, domain, running

EMPTY_SERVICE = """
import rclpy, std_srvs.srv
rclpy.init()
node = rclpy.create_node("empty")
node.create_service(std_srvs.srv.Empty, "empty", lambda _, response: response)
rclpy.spin(node)
"""


def run() -> Iterator[Row]:
    command = [ROOT / "pkm", "--help"]
    (took,) = in_turns(
        lambda: seconds(lambda: subprocess.run(command, capture_output=True, check=True))
    )
    yield Row("`./pkm --help`", duration(took), "0.3 s", took < 0.3)

    first, ready = np.median([start_up() for _ in range(4)][1:], axis=0)
    yield Row("A warm `./pkm up r4`, until a service answers", f"{first:.1f} s", "5 s", first < 5)
    yield Row(
        "The same, until every node and the view are ready", f"{ready:.1f} s", "5 s", ready < 5
    )
    yield round_trip()
    yield real_time()


def start_up() -> tuple[float, float]:
    with domain() as variables, Client(variables) as client:
        began = time.perf_counter()
        with Program([ROOT / "pkm", "up", "r4", "--port", "0"], variables) as stack:
            assert client.call("inverse_kinematics", pose=(0, 0, -0.5)).joints
            first = time.perf_counter() - began
            stack.expect("is ready")
            return first, time.perf_counter() - began


def real_time() -> Row:
    """Time a move by the wall clock, between reports of its progress from the simulation."""
    heard: list[tuple[float, float]] = []

    class Stamping(list):
        def append(self, feedback: Move.Feedback) -> None:
            if 0 < feedback.progress < 1:
                heard.append((time.perf_counter(), feedback.progress))

    with running(STEWART, viewer=True) as (_, client):
        goal = {"target": (0.06, 0.02, 0.42, 0.1, 0.2, 0.2), "duration": 5.0}
        result = client.result(client.begin(feedback=Stamping(), **goal))
    assert not result.status.code, result.status.message
    factor = result.duration * np.polyfit(*(np.array(heard) - heard[0]).T, 1)[0]
    work = "`./pkm up examples/stewart.urdf.xacro`, during a move"
    return Row(work, f"{factor:.2f} times real time", "real time", factor > 0.98)


def round_trip() -> Row:
    with (
        running("r4") as (stack, client),
        Program([sys.executable, "-c", EMPTY_SERVICE], stack.environment),
    ):
        services = client.service("inverse_kinematics"), client.service("empty", Empty)
        requests = services[0].srv_type.Request(pose=[0.1, -0.05, -0.48]), Empty.Request()

        def trip(which: int) -> float:
            return seconds(lambda: client.wait(services[which].call_async(requests[which])))

        assert len(client.wait(services[0].call_async(requests[0])).joints) == 4
        ours, empty = in_turns(lambda: trip(0), lambda: trip(1), rounds=3000)
    result = (
        f"{ours / empty:.2f} times an empty service: {duration(ours)} against {duration(empty)}"
    )
    return Row("Kinematics service round trip", result, "within 1.3 times", ours <= 1.3 * empty)
