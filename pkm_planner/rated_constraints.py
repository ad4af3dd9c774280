"""Effort bounds, torque-speed curves and force limits as constraints on a track's timing."""

from collections.abc import Callable

import numpy as np

from pkm_core.arrays import Array, show
from pkm_core.errors import ConvergenceError
from pkm_dynamics.capability.zonotope import facet_normals
from pkm_dynamics.distribution.distributor import rated_limits
from pkm_dynamics.envelope import Bounds

from .limits import Limits
from .profiles import Jet
from .rated_kernels import CENTRIFUGAL, INERTIAL, STATIC, RatedTables, fastest_rates
from .rated_loads import overload

_MAX_RATE = 1e6


class RatedConstraints:
    """Joint forces are those of the minimum-norm efforts; the check that follows has the rest.

    Loads are the polytope's facets, or with `per_motor` the minimum-norm efforts.
    """

    def __init__(self, limits: Limits, state: Jet, per_motor: bool = False) -> None:
        dynamics, robot, u = limits.dynamics, limits.robot, state.position
        rated_limits(robot, "a move without a duration")
        self._limits, envelope = limits, dynamics.envelope
        jacobian, mass, _ = dynamics.solver.evaluate(u, np.zeros_like(u))
        bounds = envelope.bounds(None, limits.share)
        if (limits.uses_full_polytope or envelope.one_sided) and not per_motor:
            normals = facet_normals(jacobian, bounds.radius)
            weights = normals @ jacobian.transpose(0, 2, 1)
        else:
            scale = robot.effort_limits[:, None] ** (limits.distribution == "weighted")
            normals = scale * np.linalg.pinv(scale * jacobian).transpose(0, 2, 1)
            normals /= limits.effort[:, None]
            weights = np.tile(np.diag(1 / limits.effort), (len(u), 1, 1))

        def needed(velocity: Array, acceleration: Array) -> Array:
            bias = dynamics.solver.evaluate(u, velocity).bias
            return np.asarray(bias + np.einsum("nij,nj->ni", mass, acceleration))

        rubs = any(joint.damping or joint.friction for joint in robot.description.movable)
        forces = np.zeros((len(u), 0, 3, 5))
        if (joints := dynamics.joint_forces) and not per_motor:
            forces = _terms(lambda *motion: joints(u, *motion), state, rubs)
            forces /= limits.share * joints.limits[:, None, None]
        gains = abs(np.einsum("nij,nj->ni", jacobian, state.velocity))
        facets = normals @ _terms(needed, state, rubs)
        tables = facets, weights, gains, _curves(limits), np.array(bounds), forces
        self._tables = RatedTables._make(map(np.ascontiguousarray, tables))
        self.max_rate = 1 / np.maximum((gains / limits.speed).max(axis=1), 1 / _MAX_RATE)
        """The rate at which a motor reaches its speed limit."""
        if not per_motor:
            self._require_holding(u)

    def _require_holding(self, u: Array) -> None:
        loads, limits = self._loads(np.eye(5)[STATIC], np.zeros(len(u))), self._limits
        if loads.max() >= 1:
            pose = u[[loads.argmax()]]
            rest = Jet(pose, 0 * pose, 0 * pose)
            effort = limits.efforts(rest)
            when = f"the robot cannot hold pose {show(pose[0, : len(limits.robot.axes)])}"
            forces = limits.forces(rest, effort)[0]
            raise overload(limits.dynamics, limits.share, when, effort[0], 0 * effort[0], forces)

    def _sides(self, rates: Array) -> Bounds:
        """Return what the motors can give along each normal."""
        tables, limits = self._tables, self._limits
        bounds = limits.dynamics.envelope.bounds(tables.gains * rates[:, None], limits.share)
        center = (tables.weights @ bounds.center[..., None])[..., 0]
        radius = np.maximum((abs(tables.weights) @ bounds.radius[..., None])[..., 0], 1e-12)
        return Bounds(center - radius, center + radius)

    def _loads(self, factors: Array, rates: Array) -> Array:
        tables, sides = self._tables, self._sides(rates)
        motors = (abs(tables.facets @ factors - sides.center) / sides.radius).max(axis=1)
        joints = np.linalg.norm(tables.forces @ factors, axis=2).max(axis=1, initial=0)
        return np.asarray(np.maximum(motors, joints))

    def steady_rate(self) -> float:
        """Return the highest constant rate, which plays a timed segment faster or slower."""
        low, high = 0.0, float(self.max_rate.min())
        while high - low > 1e-9 * (high + 1):
            rate = (low + high) / 2
            loads = self._loads(
                np.array([0, rate**2, rate, 1, 1]), np.full(len(self.max_rate), rate)
            )
            low, high = (rate, high) if loads.max() <= 1 else (low, rate)
        return low

    def fastest_rates(self, grid: Array) -> Array:
        """Return the rates of the fastest motion, where `grid` has the points' parameters."""
        rates = fastest_rates(self._tables, grid, self.max_rate)
        if not (rates[1:] + rates[:-1] > 0).all():
            raise ConvergenceError("no time-optimal timing was found; try profile='quintic'")
        return rates

    @property
    def motor_terms(self) -> Array:
        """The five terms of the loads as they are, whatever the bounds."""
        return np.moveaxis(self._tables.facets, -1, 0)

    def linearized(self, rates: Array, accelerations: Array) -> Array:
        """Return the five terms of loads within ±1 that stand for the limits near a timing."""
        tables, sides, ones = self._tables, self._sides(rates), np.ones(len(rates))
        factors = np.column_stack([accelerations, rates**2, rates, ones, ones])[..., None]
        facets = tables.facets.copy()
        facets[..., STATIC] -= sides.center
        # The side that a load is on comes nearer as the rate rises.
        closing = (sides.radius - self._sides(1.01 * rates).radius) / 0.0201
        closing *= np.sign(facets @ factors)[..., 0]
        facets[..., CENTRIFUGAL] += closing / np.maximum(rates[:, None] ** 2, 1e-100)
        facets[..., STATIC] -= closing
        rows = [facets / sides.radius[..., None]]
        # A force's length is its part along itself: as it is now, and as speeding up makes it.
        for force in ((tables.forces @ factors[:, None])[..., 0], tables.forces[..., INERTIAL]):
            along = force / np.maximum(np.linalg.norm(force, axis=2, keepdims=True), 1e-100)
            rows.append(np.einsum("njk,njkt->njt", along, tables.forces))
        return np.moveaxis(np.concatenate(rows, axis=1), -1, 0)


def _terms(load: Callable[[Array, Array], Array], state: Jet, rubs: bool) -> Array:
    """Split a function of velocity and acceleration into the five terms, on a last axis."""
    _, tangent, curvature = state
    still = np.zeros_like(tangent)
    static = load(still, still)
    even, viscous, dry = load(tangent, curvature) - static, 0 * static, 0 * static
    if rubs:  # friction is odd in the speed, and the velocity terms are even
        odd = (even + static - load(-tangent, curvature)) / 2
        even -= odd
        viscous = load(2 * tangent, 4 * curvature) - static - 4 * even - odd
        dry = odd - viscous
    return np.stack([load(still, tangent) - static, even, viscous, dry, static], axis=-1)


def _curves(limits: Limits) -> Array:
    """Tabulate the effort that each motor may use, at equally many speeds."""
    envelope, tables = limits.dynamics.envelope, []
    count = max(len(sheet.curve_speeds) for sheet in envelope.sheets) + 1
    least = abs(np.clip(0, *envelope.at_rest))
    for sheet, limit, kept in zip(envelope.sheets, limits.robot.effort_limits, least, strict=True):
        speeds = np.pad(sheet.curve_speeds / sheet.gear_ratio, (count - len(sheet.curve_speeds), 0))
        curved = envelope.curved and len(sheet.curve_speeds)
        efforts = sheet.effort_at(speeds) if curved else np.full(count, limit)
        tables.append([speeds, kept + limits.share * (efforts - kept)])
    return np.array(tables)
