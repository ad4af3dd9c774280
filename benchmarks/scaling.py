"""Time and memory of large batches."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from pkm_core.jit import cores
from pkm_dynamics import Dynamics
from pkm_kinematics import load

from .measuring import Row, in_turns, one_core, seconds, workspace_poses


def memory(field: str, pid: int | str = "self") -> int:
    """Read VmRSS, or its peak VmHWM, in bytes."""
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0])


def measure(
    name: str, work: Callable[[np.ndarray], np.ndarray], poses: np.ndarray
) -> Iterator[Row]:
    def alone() -> float:
        with one_core():
            return seconds(lambda: work(poses))

    small, large, single = in_turns(
        lambda: seconds(lambda: work(poses[: len(poses) // 10])),
        lambda: seconds(lambda: work(poses)),
        alone,
        rounds=3,
    )
    Path("/proc/self/clear_refs").write_text("5")  # restarts the peak
    before, size = memory("VmRSS"), work(poses).nbytes
    extra = max(memory("VmHWM") - before - size, 0)
    yield Row(
        f"{name}, from {len(poses) // 10:,} to {len(poses):,} poses",
        f"{large / small:.1f} times the time, with {extra / 1e6:.0f} MB beyond the arrays; "
        f"{cores()} cores are {single / large:.1f} times faster than one",
        "linear, under 1 GB, all cores",
        large / small < 13 and extra < 1e9 and single / large > 0.6 * cores(),
    )


def run() -> Iterator[Row]:
    dynamics, poses = Dynamics(load("r4")), workspace_poses(10_000_000)
    yield from measure("Jacobians", dynamics.robot.jacobian, poses)
    yield from measure("Isotropic acceleration", dynamics.isotropic_acceleration, poses)
    yield from measure("Torques", lambda u: dynamics.torques(u, (1, 0, 0), (0, 9, 0)), poses)
