"""Pick and place on the R4: planning, the share of time in motion, jogging and a belt."""

import os
import time
from collections.abc import Iterator
from itertools import cycle, islice, product
from unittest.mock import patch

import numpy as np
from pkm_interfaces.msg import Jog, Status

from pkm_bringup import Client
from pkm_planner import Conveyor, Switch, plan_move

from .measuring import Row
from support.lockstep import Belt, Lockstep
from support.robots import dynamics_of
from support.stack import running

ENDS = (-0.1525, 0, -0.48), (0.1525, 0, -0.48)


def run() -> Iterator[Row]:
    yield arch_planning()
    with (
        running("r4") as (stack, peer),
        patch.dict(os.environ, ROS_DOMAIN_ID=stack.environment["ROS_DOMAIN_ID"]),
        Client() as client,
    ):
        yield single_moves(client)
        yield from queued_moves(client)
        yield jog_latency(peer)
    yield from belts()


def arch_planning() -> Row:
    dynamics, spent, plans = dynamics_of("r4"), {"smooth": [], "optimal": []}, {}
    for _, profile in product(range(60), spent):
        began = time.perf_counter()
        plans[profile] = plan_move(
            dynamics, *ENDS, height=0.025, profile=profile, effort_scale=0.85
        )
        spent[profile].append(time.perf_counter() - began)
    ours, peer = (1e3 * np.median(times) for times in spent.values())
    return Row(
        "A checked smooth arch, 25/305/25 mm",
        f"planned in {ours:.1f} ms, {peer / ours:.1f} times faster than with toppra; "
        f"lasts {1e3 * plans['smooth'].duration:.1f} ms",
        "10 ms",
        ours < 10,
    )


def new_targets(count: int) -> np.ndarray:
    """Return targets near both ends of the standard arch, no two alike."""
    scatter = np.random.default_rng(0).uniform(-0.02, 0.02, (count, 3)) * [1, 1, 0]
    return np.array([*islice(cycle(ENDS), count)]) + scatter


def single_moves(client: Client) -> Row:
    client.move(ENDS[1])
    began = time.perf_counter()
    moving = sum(client.move(target, height=0.025).duration for target in new_targets(100))
    share = moving / (time.perf_counter() - began)
    work = "100 arches to new targets, one move after another"
    return Row(work, f"moving {share:.0%} of the time", "60%", share >= 0.6)


def queued_moves(client: Client) -> Iterator[Row]:
    def timed(targets: np.ndarray) -> tuple[float, float, float]:
        """Return the time in motion, the time on the drive's clock, and that on the wall's."""
        client.move(ENDS[1])
        began = time.perf_counter()
        for k, target in enumerate(targets):
            client.queue.move(target, [Switch("gripper", k % 2)], height=0.025)
        reports = client.queue.join()
        moving = sum(report.end - report.start for report in reports)
        return moving, reports[-1].end - reports[0].start, time.perf_counter() - began

    moving, driven, spent = timed(new_targets(300))
    result = f"moving {moving / driven:.1%} of the drive's time, {moving / spent:.1%} of the wall's"
    yield Row("300 such arches through the queue", result, "95%", moving >= 0.95 * spent)
    _, driven, spent = timed(np.array(ENDS * 150))
    work = "The 25/305/25 mm cycle there and back, 150 times through the queue"
    yield Row(work, f"{9000 / driven:.0f} cycles a minute, {9000 / spent:.0f} by the wall clock")


def jog_latency(peer: object) -> Row:
    """The status is sent, and stamped by DDS, once the loop follows the jog."""
    heard, delays = [], []
    peer.node.create_subscription(
        Status, "jog/status", lambda status, info: heard.append((status.code, info)), 10
    )
    jog = peer.node.create_publisher(Jog, "jog/command", 1)
    peer.until(jog.get_subscription_count)
    for sign in [1.0, -1.0] * 20:
        peer.status(lambda status: status.state == "holding")
        time.sleep(0.2)
        heard.clear()
        began = time.time_ns()
        jog.publish(Jog(velocity=[0.1 * sign, 0.0, 0.0]))
        code, info = peer.until(lambda: heard)[0]
        assert code == Status.OK
        delays.append((info["source_timestamp"] - began) / 1e6)
        peer.status(lambda status: status.state == "moving")
    usual, slow = np.percentile(delays, [50, 90])
    result = f"{usual:.1f} ms as a rule, {slow:.1f} ms in nine of ten"
    return Row("From a jog's message until the robot moves", result, "10 ms", slow < 10)


def belts() -> Iterator[Row]:
    for speed, allowed in ((0.5, 0.2), (1.4, 1.0)):
        worst = {
            before: max(belt_error(speed, before, change) for change in (0.1, -0.1))
            for before in (np.inf, 0.06, 0.045, 0.03, 0.02)
        }
        steady, *changed = worst.values()
        figures = ", ".join(f"{worst[b]:.2f} mm if {1e3 * b:.0f} ms" for b in [*worst][1:])
        yield Row(
            f"The tool's distance from a part on a belt at {speed} m/s, while it grips",
            f"{steady:.3f} mm; with a step of a tenth in speed, {figures} before contact",
            f"{allowed} mm",
            max(steady, *changed) < allowed,
        )


def belt_error(speed: float, before: float, change: float) -> float:
    """Step the belt's speed some time before the tool meets a part, and return the error in mm."""
    conveyor = Conveyor(
        (-0.6, -0.1, -0.52), 1.2, 0.2, (0, 0.15, -0.5), output="grip", grip_time=0.03
    )
    cell = Lockstep(dynamics_of("r4"))
    belt = Belt(cell, conveyor, speed)
    cell.run(0.03, each=belt.read)
    belt.add(0.45 - 0.4 * speed, 0.05)
    cell.run(until=lambda: cell.queue.handed, each=belt.read)
    pick = cell.queue.handed[0].motion
    if before < np.inf:
        belt.change = pick.start + pick.meeting.contact - before, 1e-4, change * speed
    cell.run(until=lambda: not cell.queue.busy, each=belt.read)
    return 1e3 * belt.errors().max()
