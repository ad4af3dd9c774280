"""The R4 under real ros2_control: tracking, the delay of a stop, and strain."""

import subprocess
import sys
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pkm_control.ros2_control.configuration import CONTROLLER, PROJECTED, plugins_installed
from pkm_design.demonstration import demonstration

from .measuring import Row, workspace_poses
from support.gazebo import PRESENT as GAZEBO
from support.gazebo import world
from support.robots import robot_named
from support.stack import PKM, Client, Program, domain, running


def thirty_targets() -> list[np.ndarray]:
    """Return the ends of the demonstration, twice, and random poses all over the workspace."""
    start, goal, _ = demonstration(robot_named("r4"))
    return [start, goal, start, goal, *workspace_poses(26)]


def run() -> Iterator[Row]:
    if not (find_spec("controller_manager") and plugins_installed()):
        yield Row("ros2_control", "not run: it, or pkm's plugins, are not installed")
        return
    yield hundred_g()
    for hardware in ("shared_memory", "mock", "topic", *["gazebo"] * GAZEBO):
        yield from stops(hardware)
    yield strains()


def hundred_g() -> Row:
    start, goal, options = demonstration(robot_named("r4"))
    with running("r4", "--hardware", "shared_memory") as (_, client):
        client.move(start)
        results = [client.move(end, **options) for end in [goal, start] * 15]
    assert all(result.status.code == 0 and result.duration < 0.044 for result in results)
    worst = 1e3 * max(result.peak_error for result in results)
    work = "30 moves at 100 G through shared memory"
    return Row(work, f"worst following error {worst:.2g} mm", "1 mm", worst < 1)


def stops(hardware: str) -> Iterator[Row]:
    start, goal, _ = demonstration(robot_named("r4"))
    command = [*PKM, "up", "r4", "--hardware", hardware, "--no-viewer"]
    with world() as variables, Program(command, variables) as stack:
        stack.expect("is ready")
        with Client(variables) as client:
            results = [client.move(end) for end in [start, goal] * 5]
            assert all(result.status.code == 0 for result in results), results
            if hardware in ("mock", "topic"):
                errors = [1e3 * result.peak_error for result in results[1:]]
                work = f"The demonstration's line on {hardware}, at its starting speed"
                yield Row(work, f"following error {min(errors):.2g} to {max(errors):.2g} mm")
            delays = []
            for end in [start, goal] * 5:
                handle = client.begin_moving(target=end, duration=1.5, profile="quintic")
                if hardware == "mock":
                    delays.append(until_the_setpoint_slows(client))
                else:
                    delays.append(until_the_plugin_brakes(client, stack))
                client.result(handle)
                assert client.call("reset").success
    worst, usual = 1e3 * max(delays), 1e3 * np.median(delays)
    result = f"{usual:.2g} ms as a rule, {worst:.2g} ms at worst of 10"
    yield Row(f"From calling stop until braking, on {hardware}", result, "20 ms", worst < 20)


def until_the_plugin_brakes(client: Client, stack: Program) -> float:
    """Watch the start of braking in the controller's own report, by the wall clock."""
    maps = Path(f"/proc/{stack.child('/controller ')}/maps").read_text().split()
    memory = next(word for word in maps if word.startswith("/dev/shm/pkm_") and "_contr" in word)
    brake_start = np.memmap(memory, float, "r", offset=8 * 12, shape=1)
    assert brake_start[0] == np.inf
    client.service("stop")
    called = time.monotonic()
    client.send("stop")
    while brake_start[0] == np.inf and time.monotonic() < called + 5:
        time.sleep(2e-4)
    return time.monotonic() - called


def until_the_setpoint_slows(client: Client) -> float:
    """Find where the trajectory controller's speed leaves the curve that it was on."""
    from control_msgs.msg import JointTrajectoryControllerState as State

    states: list[State] = []
    topic = f"control/{CONTROLLER}/controller_state"
    subscription = client.node.create_subscription(State, topic, states.append, 1000)
    client.service("stop")
    client.until(lambda: len(states) > 100)
    called = time.time()
    client.call("stop")
    client.until(lambda: not any(states[-1].reference.velocities))
    client.node.destroy_subscription(subscription)
    since = np.array([s.header.stamp.sec + 1e-9 * s.header.stamp.nanosec for s in states]) - called
    along = np.array([s.reference.positions[0] for s in states])
    speed = np.linalg.norm([s.reference.velocities for s in states], axis=1)
    before = (since < 0) & (since > -0.15)
    curve = np.polynomial.Polynomial.fit(along[before], speed[before], 3)
    return float(since[(since > 0) & (speed < 0.999 * curve(along))][0])


def strains() -> Row:
    found = {}
    for loop in ("pkm", PROJECTED, CONTROLLER):
        with domain() as variables:
            command = [sys.executable, "-m", "benchmarks.strain", loop]
            found[loop] = float(subprocess.check_output(command, env=variables).split()[-1])
    return Row(
        "Internal effort at rest, with one motor mounted 1 mm too high",
        f"{found['pkm']:.2g} N m under pkm's loop, {found[PROJECTED]:.2g} under the plugin, "
        f"{found[CONTROLLER]:.2g} under {CONTROLLER}",
        "the plugin as low as pkm's loop",
        found[PROJECTED] < 1.1 * found["pkm"],
    )
