"""Beside the first release, which solved robots without a closed form on Pinocchio."""

import contextlib
import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from pkm_kinematics import load

from .measuring import Row, answering, one_core, speed_up
from support.other_models import MODELS, OTHER_ROBOTS
from support.robots import ROOT, STEWART

RELEASE = "c795db4"


def python_of(source: Path, *arguments: str | Path) -> list[str | Path]:
    return ["env", "-C", source, f"PYTHONPATH={source}", sys.executable, *arguments]


def first_start(release: Path) -> Row:
    def compiling(source: Path) -> float:
        with tempfile.TemporaryDirectory() as cache:
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            command = python_of(source, "-m", "pkm_bringup.warm_up")
            variables = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(command, env=variables, check=True, capture_output=True)
            return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])

    ours, theirs = compiling(ROOT), compiling(release)
    result = f"{ours - theirs:.0f} s longer than {RELEASE}: {ours:.0f} s against {theirs:.0f} s"
    return Row("Compiling every kernel, at the first start", result, "30 s", ours - theirs <= 30)


def gains(release: Path, label: str, file: str, arguments: dict[str, object]) -> Iterator[Row]:
    robot, random = load(file, **arguments), np.random.default_rng(0)
    reach = np.minimum(0.05 * robot.solver.size / robot.solver.scales, 0.1)
    script = Path(__file__).with_name("release_peer.py"), json.dumps([file, arguments])
    with contextlib.ExitStack() as stack:
        peers = [stack.enter_context(answering(python_of(s, *script))) for s in (ROOT, release)]
        # The releases leave an idle spin at different angles, which friction in its joints feels.
        for name, tolerance in (("inverse kinematics", 1e-8), ("torques", 1e-3)):
            times = []
            for _ in range(9):
                # The release remembers poses, so each round has new ones.
                poses = robot.home + reach * random.uniform(-1, 1, (60, len(reach)))
                poses = poses[robot.inverse_kinematics(poses, return_valid=True)[1]][:31]
                (ours, took), (theirs, they_took) = (ask([name, poses.tolist()]) for ask in peers)
                assert_allclose(ours, theirs, atol=tolerance * np.abs(theirs).max())
                times.append(np.array([took, they_took]) / len(ours))
            yield speed_up(f"{label}: {name}", RELEASE, *np.median(times, axis=0), 40)


def run() -> Iterator[Row]:
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        yield Row(f"Beside {RELEASE}", "not run: this checkout lacks that commit")
        return
    robots = {"Stewart": (STEWART, {})}
    if MODELS.is_dir():
        robots |= {
            label: (str(MODELS / file), more) for label, (file, more) in OTHER_ROBOTS.items()
        }
    else:
        yield Row("Other people's robots", f"not run: there are no models in {MODELS}")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        for label, (file, arguments) in robots.items():
            with one_core():
                rows = list(gains(Path(folder), label, file, arguments))
            yield from rows
        yield first_start(Path(folder))
