"""Homing, calibration, identification and learning, on many robots that differ from their model."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pkm_calibration import calibrate, identify, suggest_poses
from pkm_control import simulate
from pkm_control.plant_file import read_plant
from pkm_control.simulation import Simulation
from pkm_design.demonstration import demonstration, plan_demonstration
from pkm_dynamics import Dynamics
from pkm_planner import plan_move

from .measuring import Row
from support.as_built import AS_BUILT, poses_of, save_poses, worst_error
from support.homing import home, unhomed
from support.plants import random_plant
from support.robots import EXAMPLES, dynamics_of, robot_named


def _mm(values: list[float]) -> str:
    return f"{1e3 * min(values):.2g} to {1e3 * max(values):.2g} mm"


def calibration(folder: Path) -> Iterator[Row]:
    for name, build in AS_BUILT.items():
        robot, rows = robot_named(name), []
        poses, everywhere = (
            suggest_poses(robot, 80),
            poses_of(robot, 2000, np.random.default_rng(1)),
        )
        for seed in range(10):
            truth = build(random := np.random.default_rng(seed))
            file, began = (
                save_poses(folder / "m.csv", robot, truth, poses, random),
                time.process_time(),
            )
            new, spent = calibrate(robot, file).robot, time.process_time() - began
            rows.append((*(worst_error(each, truth, everywhere) for each in (robot, new)), spent))
        before, after, seconds = np.transpose(rows).tolist()
        yield Row(
            f"Calibrating ten of `{name}`",
            f"from {_mm(before)} to {_mm(after)}, in {max(seconds):.2g} s at most",
            "0.05 mm",
            max(after) < 5e-5,
        )


def _identified_error(file: Path) -> float:
    dynamics = Dynamics(identify(dynamics_of("r4"), plant=file).robot)
    return float(simulate(dynamics, plan_demonstration(dynamics), plant=file).error.max())


def identification(folder: Path) -> Iterator[Row]:
    file, errors = folder / "plant.yaml", []
    for seed in range(12):
        random_plant(file, seed)
        errors.append(_identified_error(file))
    yield Row("100 G on twelve plants, once identified", _mm(errors), "0.3 mm", max(errors) < 3e-4)
    for rate in (250, 500, 1000, 8000):
        text = (EXAMPLES / "plant.yaml").read_text().replace("rate: 1000", f"rate: {rate}")
        file.write_text(text.replace("delay: 0.001", f"delay: {1 / rate}"))
        yield Row(f"The example's plant at {rate} Hz", f"{1e3 * _identified_error(file):.2g} mm")


def _repetitions(file: Path, count: int) -> np.ndarray:
    """Go back and forth at 100 G with the plain description: each cycle's error and effort."""
    dynamics = dynamics_of("r4")
    start, goal, options = demonstration(dynamics.robot)
    plans = [plan_move(dynamics, *ends, **options) for ends in ((start, goal), (goal, start))]
    simulation = Simulation(dynamics, file=read_plant(file, dynamics.robot), learn=True)
    simulation.go_to(start)
    cycles = ([simulation.run(plan) for plan in plans] for _ in range(count))
    return np.array([np.max([(r.error.max(), abs(r.effort).max()) for r in c], 0) for c in cycles])


def learning(folder: Path) -> Iterator[Row]:
    file, first, last = folder / "plant.yaml", [], []
    for seed in range(12):
        random_plant(file, seed)
        errors = _repetitions(file, 20)[:, 0]
        first, last = [*first, errors[0]], [*last, errors[-1]]
    result = f"from {_mm(first)} to {_mm(last)}"
    yield Row("The same twelve, unidentified, after 20 cycles", result, "0.05 mm", max(last) < 5e-5)

    errors, efforts = _repetitions(EXAMPLES / "plant.yaml", 1000)[19:].T
    yield Row(
        "The example's plant, cycles 20 to 1,000",
        f"{_mm(errors)}, and {1e3 * errors[-100:].max():.2g} mm in the last hundred; "
        f"at most {efforts.max():.0f} N m",
        "no drift, 127 N m",
        errors.max() < 5e-5 and efforts.max() < 127,
    )


def homing(folder: Path) -> Iterator[Row]:
    for kind in ("switch", "stop"):
        keys, more = (
            f"homing: {kind}, home_position: 0.7",
            "motors: {motor_2: {home_position: 0.71}}",
        )
        outcomes = []
        for seed in range(6):
            with unhomed(dynamics_of("r4"), folder, keys, seed, more) as (servo, emulator):
                outcomes.append(home(servo, emulator))
        seconds, error, effort, strain, _ = np.max(outcomes, axis=0)
        yield Row(
            f"Homing the R4 from six poses, each motor to a {kind}",
            f"within {1e3 * error:.2g} mm and {seconds:.0f} s; at most {effort:.2g} N m, of which "
            f"{strain:.1g} strain it",
        )


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory(prefix="pkm_") as folder:
        for group in (calibration, identification, learning, homing):
            yield from group(Path(folder))
