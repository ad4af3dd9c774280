"""What redundancy gains in planning, and how well the 100 G move is tracked."""

import time
from collections.abc import Iterator

import numpy as np

from pkm_bringup import simulate
from pkm_dynamics import Dynamics
from pkm_kinematics import PkmError, SingularityError, load
from pkm_planner import plan_move

from .measuring import Row, workspace_poses


def singular_moves(count: int) -> list[np.ndarray]:
    """Draw moves of 0.3 s from clear poses on home's side, which the 3RRR refuses as singular."""
    without_rails, random, moves = Dynamics(load("3rrr")), np.random.default_rng(0), []
    side = np.sign(np.linalg.det(without_rails.robot.velocity_matrices((0, 0, 0))[0]))
    while len(moves) < count:
        ends = random.uniform(-1, 1, (2, 3)) * (0.12, 0.12, np.pi / 2)
        try:
            start = np.linalg.det(without_rails.robot.velocity_matrices(ends[0])[0])
            if np.sign(start) == side and without_rails.robot.singularity(ends[0]).margin > 0.1:
                plan_move(without_rails, *ends, 0.3)
        except SingularityError:
            if without_rails.robot.clearance(ends[0]).clear:
                moves.append(ends)
        except PkmError:
            pass
    return moves


def rails(count: int = 200) -> Iterator[Row]:
    with_rails, moves = Dynamics(load("3prrr")), singular_moves(count)
    plan_move(with_rails, (-0.1, 0, 0), (0.1, 0, -0.87), 0.3)
    for label, options in {
        "the zeta law": {"planner": "zeta"},
        "the look-ahead, with no move beforehand": {"planner": "look_ahead", "preposition": False},
        "the look-ahead": {"planner": "look_ahead"},
    }.items():
        solved, times = 0, []
        for ends in moves:
            began = time.perf_counter()
            try:
                plan_move(with_rails, *ends, 0.3, **options)
                solved += 1
            except PkmError:
                pass
            times.append(time.perf_counter() - began)
        result = f"{solved / count:.1%} solved; "
        result += f"median {np.median(times):.2f} s, worst {max(times):.2f} s"
        row = Row(f"{count} moves singular for the 3RRR, by {label}", result)
        if label == "the look-ahead":
            row = row._replace(
                target="95%, under 1 s each", met=solved >= 0.95 * count and max(times) < 1
            )
        yield row


def polytope_gain() -> Row:
    dynamics = Dynamics(load("r4"))
    gains = [
        1
        - plan_move(dynamics, *ends).duration
        / plan_move(dynamics, *ends, distribution="min_norm").duration
        for ends in workspace_poses(200).reshape(-1, 2, 3)
    ]
    result = f"{np.mean(gains):.1%} shorter on average, {max(gains):.1%} at most"
    return Row("100 time-optimal R4 moves: the whole polytope against the pseudo-inverse", result)


def tracking() -> Iterator[Row]:
    dynamics = Dynamics(load("r4"))
    plan = plan_move(
        dynamics, (-0.15, 0, -0.48), (0.15, 0, -0.48), acceleration=981, profile="cycloidal"
    )
    for label, model_errors in {
        "": {},
        ", 10% heavier than the model": {"mass_error": 0.1},
        ", 10% heavier, with 20-bit encoders": {"mass_error": 0.1, "encoder_bits": 20},
    }.items():
        run = simulate(dynamics, plan, **model_errors)
        result = (
            f"error {1e3 * run.error.max():.2g} mm, peak torque {abs(run.effort).max():.0f} N m, "
            f"{run.real_time_factor:.1f} times real time"
        )
        met = run.error.max() < 1e-4 and run.real_time_factor > 1
        yield Row(f"0.3 m at 100 G in MuJoCo{label}", result, "0.1 mm, real time", met)


def run() -> Iterator[Row]:
    yield from tracking()
    yield polytope_gain()
    yield from rails()
