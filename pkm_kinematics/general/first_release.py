"""What the first release guessed. Stored poses rely on it, so it stands wherever it was sound."""

from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_description.frames import wrap
from pkm_description.model import Description

from .mechanism import Mechanism
from .tool import Tool, busiest_bodies, named_as_tool

_ATTEMPTS = 80


class FormerAssembly(NamedTuple):
    """A closed configuration, and the number of seeded starts that it took."""

    positions: Array
    attempts: int


def could_read(description: Description) -> bool:
    """Tell whether a file is of a format that the first release opened."""
    return not {"MJCF", "SDF"} & set(description.formats)


def former_tool(description: Description) -> Tool:
    """Take a link by its whole name, or else the origin of the body that most loops end on."""
    return Tool(named_as_tool(list(description.links)[1:]) or busiest_bodies(description)[0])


def former_assembly(mechanism: Mechanism, start: Array) -> FormerAssembly | None:
    """Take the first exact closure within the motors' limits, from starts ever farther away."""
    random, motors = np.random.default_rng(0), mechanism.motors
    best, least = start, (np.inf, np.inf)
    for attempt, spread in enumerate(np.pi * np.linspace(0, 2, _ATTEMPTS).clip(max=1) ** 1.5):
        noise = random.uniform(-spread, spread, len(start)) * mechanism.units
        shaken = best + noise * mechanism.open_joints(best) if attempt % 2 else start + noise
        positions, error = mechanism.close(shaken)
        positions = np.where(mechanism.turning, start + wrap(positions - start), positions)
        excess = abs(positions - positions.clip(*mechanism.limits))[motors].sum()
        if error < 1e-11 and not excess:
            return FormerAssembly(positions, attempt + 1)
        if (rank := (max(error, 1e-11), excess)) < least:
            best, least = positions, rank
    return None
