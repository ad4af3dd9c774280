"""Which solids are checked against each other."""

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_description.model import Assembled

from .solids import Solids
from .topology import joined_links, layer_normal, rigid_bodies


def candidate_pairs(assembled: Assembled, solids: Solids) -> Array:
    """Pair the solids that move against each other, unless their links are joined or exempt."""
    description = assembled.description
    body, bodies = rigid_bodies(description), list(description.links)
    owners = np.array([bodies.index(body[link]) for link in solids.links], int)
    checked = np.triu(owners[~solids.is_obstacle, None] != owners)
    links = np.flatnonzero(solids.is_link)
    if "self_collision" in description.skipped_checks:
        checked[np.ix_(links, links)] = False
    else:
        own = np.array(solids.names)[links]
        frames = description.frames(assembled.positions)
        joined = joined_links(description, frames, set(own.tolist()), assembled.size)
        for names in joined | description.exempt:
            among = links[np.isin(own, list(names))]
            checked[np.ix_(among, among)] = False
    return np.argwhere(checked)


def share_a_layer(assembled: Assembled, solids: Solids, pairs: Array, gaps: Array) -> Mask:
    """Tell which pairs can come within `gaps`, given that a planar robot keeps to its layers."""
    description = assembled.description
    normal = layer_normal(description, description.frames(assembled.positions))
    if normal is None:
        return np.ones(len(pairs), bool)
    low, high = solids.spans(solids.frames(assembled.positions[None])[0], normal)[:, pairs]
    return np.asarray(low.max(axis=1) - high.min(axis=1) <= gaps)
