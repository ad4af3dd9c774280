"""Minimise a costly function that may be infinite, in batches that can run side by side."""

from collections.abc import Callable, Sequence

import numpy as np

from pkm_core.arrays import Array

_GLOBAL_SHARE = 0.4


def minimize(evaluate: Callable[[Array], Sequence[float]], bounds: Array, budget: int) -> None:
    """Explore by differential evolution, then close in on the best point by a compass search.

    `evaluate` takes points, one a row, and keeps its own record of the best.
    """
    from scipy.optimize import differential_evolution
    from scipy.stats import qmc

    costs: dict[tuple[float, ...], float] = {}

    def cached_costs(unit_points: Array) -> list[float]:
        """Take points in the unit cube, and spend the budget only on new ones."""
        keys = [tuple(point) for point in np.clip(unit_points, 0, 1).round(12)]
        new = [key for key in dict.fromkeys(keys) if key not in costs][: budget - len(costs)]
        if new:
            points = bounds[:, 0] + np.array(new) * np.ptp(bounds, axis=1)
            costs.update(zip(new, evaluate(points), strict=True))
        return [costs.get(key, np.inf) for key in keys]

    count = len(bounds)
    size = max(6, min(4 * count + 2, budget // 6))
    with np.errstate(invalid="ignore"):
        # The best design often lies on a bound, so search a little past them and clip.
        differential_evolution(
            float,
            [(-0.15, 1.15)] * count,
            init=1.3 * qmc.LatinHypercube(count, seed=0).random(size) - 0.15,
            maxiter=max(round(_GLOBAL_SHARE * budget / size) - 1, 0),
            seed=0,
            polish=False,
            updating="deferred",
            workers=lambda _, points: cached_costs(np.array(list(points))),
        )

    step, last_directions, random = 0.25, np.zeros((0, count)), np.random.default_rng(0)
    while len(costs) < budget and step > 1e-4:
        best = min(costs, key=lambda key: costs[key])
        if costs[best] == np.inf:
            cached_costs(random.random((size, count)))
            continue
        # A limit of the workspace makes a ridge between the axes, which needs oblique steps.
        free = np.array([0 < share < 1 for share in best])
        oblique = random.normal(size=(2 * free.sum(), count)) * free
        oblique /= np.linalg.norm(oblique, axis=1, keepdims=True)
        for directions in (last_directions, np.eye(count), oblique):
            moves = step * np.vstack([directions, -directions])
            gains = costs[best] - np.array(cached_costs(best + moves))
            if (gains > 0).any():
                last_directions = np.array([moves[gains.argmax()], (gains > 0) @ moves]) / step
                break
        else:
            step, last_directions = step / 2, np.zeros((0, count))
