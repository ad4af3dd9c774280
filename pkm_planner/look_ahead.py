"""Plan the rails over a whole path: a search on a grid finds the route, and a spline refines it."""

import itertools
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import SingularityError
from pkm_dynamics.energy import power
from pkm_kinematics.linear import singular_values
from pkm_kinematics.robot import clearances
from pkm_kinematics.singularity import weighted_matrices

from .limits import Limits
from .paths import Curve
from .profiles import Jet, Timing, identity
from .segments import RailTrack, Segment, spline_jet
from .zeta import rail_limits

OBJECTIVES = ("margin", "effort", "energy")

_DEGREE = 5
_MAX_GRID_NODES = 729
_PENALTY_THRESHOLD = 0.9  # the share of a limit above which a penalty starts
_OUT_OF_REACH = -0.3
_STROKE_RESERVE = 0.01  # left at each end, for tracking errors


class _CostAndGradient(NamedTuple):
    cost: float
    gradient: Array


class _SignedMargins:
    """Margins that turn negative across a parallel singularity from the start."""

    def __init__(self, limits: Limits, start: Array, clear: bool) -> None:
        self._clearances = clearances(limits.robot) if clear else None
        self._solver = limits.robot.solver
        self._det_sign = 1.0
        self._det_sign = float(np.sign(self(start[None])[0, 0])) or 1.0

    def __call__(self, u: Array) -> Array:
        """Return the parallel margin, each limb's serial margin, and any for clearance."""
        a, serial = weighted_matrices(self._solver, u)
        parallel = singular_values(a).min(axis=1)
        if a.shape[1] == a.shape[2]:
            parallel *= self._det_sign * np.sign(np.linalg.det(np.nan_to_num(a)))
        slack = np.ones((len(u), 1 if self._clearances else 0))
        if self._clearances:  # what lies across a singularity is ruled out already
            slack[parallel > 0, 0] = self._clearances.slack(u[parallel > 0])
        return np.nan_to_num(np.column_stack([parallel, abs(serial), slack]), nan=_OUT_OF_REACH)

    def least(self, poses: Array, rails: Array) -> Array:
        """Return the least margin for arrays of poses and rails that broadcast together."""
        shape = np.broadcast_shapes(poses.shape[:-1], rails.shape[:-1])
        parts = [np.broadcast_to(part, (*shape, part.shape[-1])) for part in (poses, rails)]
        u = np.concatenate(parts, axis=-1)
        return np.asarray(self(u.reshape(-1, u.shape[-1])).min(axis=1).reshape(shape))


def look_ahead(
    limits: Limits,
    curve: Curve,
    timing: Timing,
    rails: Array,
    objective: str,
    preposition: bool,
    clear: bool = False,
) -> Segment:
    """Plan a segment. With `preposition` it starts from other rails, a safe line away.

    With `clear` the rails also keep the links apart, and the passive joints within their limits.
    """
    from scipy.interpolate import BSpline
    from scipy.optimize import minimize

    robot, duration = limits.robot, timing.duration
    lower, upper = rail_limits(robot) + _STROKE_RESERVE * np.diff(rail_limits(robot), axis=0) * [
        [1],
        [-1],
    ]
    pieces = min(len(curve.breaks) - 1, 12)
    phase = np.linspace(0, 1, 49 + 12 * (pieces - 1))
    motion = Segment(curve, timing, curve.breaks)(phase * duration)
    margins = _SignedMargins(limits, np.append(motion.position[0], rails), clear)
    route = _search(limits, margins, motion.position[::2], duration, rails, preposition)

    # Three equal control points at each end start and stop the rails with no step in acceleration.
    spans = 4 + pieces
    knots = np.pad(np.linspace(0, 1, spans + 1), _DEGREE, mode="edge")
    tied = np.eye(spans + 1)[[0, 0, *range(spans + 1), spans, spans]]
    basis = np.array([BSpline(knots, tied, _DEGREE)(phase, k) / duration**k for k in range(3)])
    guess = np.column_stack([np.interp(phase, phase[::2], rail) for rail in route.T])
    first = route[0] if preposition else rails
    fitted = np.linalg.lstsq(basis[0, :, 1:], guess - basis[0, :, :1] * first, rcond=None)[0]
    control = np.vstack([first, fitted.clip(lower, upper)])

    poses, offset = np.array(motion), np.zeros((3, len(phase), len(rails)))
    if preposition:
        # The straight move to the first control point joins the samples, as if done slowly.
        share = np.linspace(0, 1, 6)[1:-1, None]
        at_rest = np.array([1.0, 0, 0])[:, None, None]
        basis = np.hstack([basis, at_rest * share * np.eye(spans + 1)[0]])
        offset = np.hstack([offset, at_rest * (1 - share) * rails])
        poses = np.hstack([poses, at_rest * np.ones_like(share) * motion.position[0]])

    half = (upper - lower) / 2
    cost = _Cost(limits, margins, poses, objective, half / duration ** np.arange(3)[:, None])

    def evaluate(x: Array) -> _CostAndGradient:
        value, gradient = cost(offset + basis @ (x.reshape(control.shape) * half))
        return _CostAndGradient(value, (np.einsum("knc,knr->cr", basis, gradient) * half).ravel())

    low, high = np.tile(lower, (len(control), 1)), np.tile(upper, (len(control), 1))
    if not preposition:
        low[0] = high[0] = rails
    bounds = np.column_stack([(low / half).ravel(), (high / half).ravel()])
    options = {"maxiter": 80, "maxfun": 120, "ftol": 1e-5}
    best = minimize(
        evaluate,
        (control / half).ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options=options,
    )
    control = (best.x.reshape(control.shape) * half).clip(low, high)

    track = RailTrack(curve, timing.profile, spline_jet(BSpline(knots, tied @ control, _DEGREE)))
    breaks = np.interp(curve.breaks[1:-1], timing.profile(phase).position, phase)
    return Segment(track, Timing(identity, duration), np.concatenate([[0], breaks, [1]]))


def _search(
    limits: Limits,
    margins: _SignedMargins,
    poses: Array,
    duration: float,
    rails: Array,
    preposition: bool,
) -> Array:
    """Find the grid route whose poor margins add up least, by dynamic programming."""
    lower, upper = rail_limits(limits.robot)
    count = int(np.clip((_MAX_GRID_NODES + 1) ** (1 / len(rails)), 2, 15))
    axes = np.linspace(lower, upper, 2 * count + 1)[1::2].T
    nodes = np.array(list(itertools.product(*axes)))
    shape = (count,) * len(rails)

    def node_cost(margin: Array) -> Array:
        return np.exp(-12 * margin) * np.where(margin > 0, 1, 1e3)

    layers = node_cost(margins.least(poses[:, None], nodes[None]))
    if preposition:
        approach = rails + np.linspace(0, 1, 7)[1:-1, None, None] * (nodes - rails)
        total = node_cost(margins.least(poses[0], approach).min(axis=0)) + layers[0]
    else:
        total = np.full(len(nodes), np.inf)
        total[np.linalg.norm((nodes - rails) / (upper - lower), axis=1).argmin()] = 0

    # A rail may change cell as often as it could at two thirds of its top speed.
    speed = np.minimum(limits.speed[-len(rails) :], 1e3)
    cells = np.linspace(0, duration, len(poses))[:, None] * speed * count / (upper - lower) / 1.5
    cell_steps = np.diff(np.floor(cells), axis=0).clip(max=count).astype(int)
    predecessors = []
    for layer, allowed in zip(layers[1:], cell_steps, strict=True):
        total, predecessor = total.reshape(shape), np.arange(len(nodes)).reshape(shape)
        for axis in np.repeat(np.arange(len(rails)), allowed):
            # The factor keeps the rails still where moving gains next to nothing.
            for shift in (1, -1):
                neighbour = (np.arange(count) + shift).clip(0, count - 1)
                moved = total.take(neighbour, axis) * (1 + 1e-2) + 1e-9
                predecessor = np.where(
                    moved < total, predecessor.take(neighbour, axis), predecessor
                )
                total = np.minimum(moved, total)
        predecessors.append(predecessor.ravel())
        total = total.ravel() + layer
    if not np.isfinite(total).any():
        raise SingularityError("no rail positions keep this path clear of singularities")
    route = [int(total.argmin())]
    for predecessor in reversed(predecessors):
        route.append(predecessor[route[-1]])
    return np.asarray(nodes[route[::-1]])


class _Cost:
    """The objective plus penalties. Each sample's share depends on its own ζ, ζ̇ and ζ̈ alone."""

    def __init__(
        self, limits: Limits, margins: _SignedMargins, poses: Array, objective: str, units: Array
    ) -> None:
        self._limits, self._margins, self._objective, self._units = (
            limits,
            margins,
            objective,
            units,
        )
        # One batch holds the state and its finite-difference perturbations.
        self._perturbations = np.vstack([np.zeros(units.size), np.diag(1e-6 * units.ravel())])
        self._poses = np.tile(poses, (1, len(self._perturbations), 1))
        self._scale: float | None = None

    def __call__(self, rails: Array) -> _CostAndGradient:
        """Return the cost's logarithm, and its gradient by `rails`, (3, samples, rails)."""
        _, samples, count = rails.shape
        perturbed = rails[:, None] + self._perturbations.reshape(-1, 3, 1, count).transpose(
            1, 0, 2, 3
        )
        perturbed = perturbed.reshape(3, -1, count)
        u, velocity, acceleration = np.concatenate([self._poses, perturbed], axis=2)
        position_margins = self._margins(u[: (count + 1) * samples])
        margin = np.vstack([position_margins, np.tile(position_margins[:samples], (2 * count, 1))])
        effort = self._limits.dynamics.torques(u, velocity, acceleration, return_valid=True)[0]
        speed = np.nan_to_num(self._limits.speeds(Jet(u, velocity, acceleration)))
        # Across a singularity efforts have poles, which would hide the margin's way out.
        clear = margin.min(axis=1, keepdims=True) > self._limits.margin
        effort, speed = np.nan_to_num(effort) * clear, speed * clear

        if self._objective == "margin":
            objective = np.exp(-10 * margin).sum(axis=1) + 3e-6 * (
                (perturbed[2] / self._units[2]) ** 2
            ).sum(axis=1)
        elif self._objective == "effort":
            objective = ((effort / np.nan_to_num(self._limits.effort, posinf=1)) ** 8).sum(axis=1)
        else:
            objective = power(effort, speed, "absolute")
        if self._scale is None:
            self._scale = max(float(objective[:samples].mean()), 1e-300)
        loads = np.hstack([abs(effort) / self._limits.effort, abs(speed) / self._limits.speed])
        violations = np.hstack(
            [
                np.log(np.maximum(loads / _PENALTY_THRESHOLD, 1)),
                5 * (2 * self._limits.margin + 0.05 - margin).clip(0),
            ]
        )
        shares = (objective / self._scale + 1e3 * (violations**2).sum(axis=1) + 1e-12).reshape(
            -1, samples
        )

        total = shares[0].sum()
        gradient = (shares[1:] - shares[0]) / (1e-6 * self._units.reshape(-1, 1) * total)
        return _CostAndGradient(
            float(np.log(total)), gradient.reshape(3, count, samples).transpose(0, 2, 1)
        )
