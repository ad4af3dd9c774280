"""Check a closed form against the tree that it was read from."""

import numpy as np

from pkm_core.arrays import Array, valid_rows
from pkm_core.errors import DescriptionError, UnreachableError
from pkm_description.frames import transform

from .geometry import mismatch
from .solver import RodSolver

_TOLERANCE = 1e-9


def sample_coordinates(solver: RodSolver) -> Array:
    """Return a few reachable coordinates near home that no symmetry relates."""
    offsets = np.random.default_rng(0).uniform(-1, 1, (3, len(solver.home))) / solver.scales
    for spread in (0.05, 1e-3):
        u = solver.home + spread * solver.size * offsets
        reachable = valid_rows(solver.limb_vectors(u).rod)
        if reachable.any():
            return np.asarray(u[reachable])
    return solver.home[None]


def verify(solver: RodSolver) -> None:
    """Place the tree at the closed form's joint positions; its loops and its tool must agree."""
    description = solver.description
    try:
        solver.unlimited_inverse(solver.home)
    except UnreachableError as cause:
        raise DescriptionError(f"{description.name}: the home {cause}") from None
    if len(description.loops) != sum(map(len, solver.rods)) - 1:
        raise mismatch(description, "its loops are not one for each rod but the first")
    tool_at_zero = description.frames()[description.tool]
    samples = sample_coordinates(solver)
    for u, positions in zip(samples, solver.joint_positions(samples), strict=True):
        frames = description.frames(positions)
        by_name = dict(zip((j.name for j in description.movable), positions, strict=True))
        gaps = {
            f"coupling {c.name}": sum(w * by_name[j] for j, w in c.weights.items()) - c.offset
            for c in description.couplings
        }
        for loop in description.loops:
            difference = (
                frames[loop.parent] @ loop.parent_frame - frames[loop.child] @ loop.child_frame
            )
            constrained = {"spherical": [3], "revolute": [2, 3]}.get(loop.kind, [0, 1, 2, 3])
            gaps[f"loop {loop.name}"] = abs(difference[:, constrained]).max()
        expected = transform(rpy=(0, 0, u[len(solver.axes) - 1] * solver.turns)) @ tool_at_zero
        expected[: solver.translations, 3] = u[: solver.translations]
        gaps["the tool"] = abs(frames[description.tool] - expected).max()
        name = max(gaps, key=lambda key: abs(gaps[key]))
        if not abs(gaps[name]) <= _TOLERANCE:
            raise mismatch(description, f"its closed form leaves {name} off by {gaps[name]:.2g}")
