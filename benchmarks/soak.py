"""Long runs: requests from several clients during moves, and many cycles."""

from collections.abc import Iterator

import numpy as np

from .measuring import Row
from .scaling import memory
from support.soak import bombard, cycle_errors
from support.stack import running


def run() -> Iterator[Row]:
    with running("r4") as (stack, client):
        pids, sizes = stack.children().values(), []
        moves = bombard(
            stack, client, 100_000, 4, lambda: sizes.append([memory("VmRSS", pid) for pid in pids])
        )
    growth = (np.array(sizes[-1]) - sizes[len(sizes) // 4]).max()
    yield Row(
        "100,000 good and bad requests from 4 clients",
        f"all answered rightly during {moves} moves; "
        f"no node grew by more than {growth / 1e6:.1f} MB after the first quarter",
        "none lost, flat memory",
        growth < 5e6,
    )

    errors = cycle_errors(1000)
    drift = np.linalg.norm(errors[-100:].mean(axis=0) - errors[:100].mean(axis=0))
    yield Row(
        "1,000 pick-and-place cycles, 10% heavier, with 20-bit encoders",
        f"ends within {1e6 * np.linalg.norm(errors, axis=1).max():.2g} µm; "
        f"the last hundred differ from the first by {1e6 * drift:.2g} µm",
        "no drift",
        drift < 1e-6,
    )
