"""What the check of self-collision costs, and whether MuJoCo agrees with it."""

import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from pkm_dynamics import Dynamics
from pkm_kinematics import load
from pkm_planner import plan_move

from .measuring import Row, duration, in_turns, workspace_poses

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from support.contact import referee_moves

FAMILIES = (
    *("r4", "i4r", "3rrr", "3prrr"),
    *("linear_delta", "stewart", "rotary_stewart", "five_bar", "3rps"),
)


def cost() -> Iterator[Row]:
    moves = workspace_poses(20).reshape(-1, 2, 3)

    def seconds_a_plan(dynamics: Dynamics) -> float:
        began = time.process_time()
        for ends in moves:
            plan_move(dynamics, *ends, 0.2)
        return (time.process_time() - began) / len(moves)

    skipped = "self_collision ball_cones", "ball_cones", ""
    robots = (Dynamics(load("r4", skip_checks=names)) for names in skipped)
    bare, collision, both = in_turns(*(partial(seconds_a_plan, each) for each in robots), rounds=7)
    result = f"adds {duration(collision - bare)} to {duration(bare)}"
    yield Row("Self-collision in an R4 plan", result, "2 ms", collision - bare <= 2e-3)
    yield Row("The ball cones too", f"adds {duration(both - collision)} more")


def agreement(name: str, count: int = 1000) -> Row:
    """The cones are off, since they would refuse most of the moves that come near a collision."""
    accepted, refused = referee_moves(Dynamics(load(name, skip_checks="ball_cones")), count)
    touching, needless = int((accepted <= 0).sum()), int((~refused).sum())
    nearest = f"{1e3 * accepted.min():.2g} mm" + " or more" * bool(accepted.min() >= 1e-3)
    result = (
        f"{touching} with a contact, and the nearest miss {nearest}; "
        f"of {len(refused)} refused for a collision, {needless} clear"
    )
    work = f"{count:,} accepted random moves of the {name}, by MuJoCo's distances"
    return Row(work, result, "none, none", not touching and not needless)


def run() -> Iterator[Row]:
    yield from cost()
    yield from map(agreement, FAMILIES)
