"""Integrate the constrained equations of motion by BDF (Santos, section 2.2.4).

    M(θ) θ̈ + b(θ, θ̇) + Gᵀ λ = τ,    g(θ) = 0

θ is every joint of the open tree. Each step solves both equations together, so the loops do not
drift, and the robot passes through parallel singularities as the real one would.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_number, as_vector
from pkm_core.errors import ConvergenceError, InputError
from pkm_kinematics.general.mechanism import pseudo_inverse
from pkm_kinematics.general.tables import POSE

from .dynamics import Dynamics

Signal: TypeAlias = ArrayLike | Callable[[float], ArrayLike]

MAX_STEPS = 1_000_000
# y_n = Σ weight_k y_(n-k) + gain h ẏ_n
_BDF = {1: ([1.0], 1.0), 2: ([4 / 3, -1 / 3], 2 / 3)}


@dataclass(frozen=True)
class Pid:
    """A continuous PID loop on each motor. Gains are one number, or one a motor.

    `reference` maps a time to the motors' desired positions and speeds.
    """

    reference: Callable[[float], tuple[ArrayLike, ArrayLike]]
    p: ArrayLike
    i: ArrayLike = 0.0
    d: ArrayLike = 0.0


@dataclass(frozen=True, eq=False)
class History:
    """A simulated motion, one row a step."""

    time: Array
    pose: Array
    joints: Array
    """The motors' positions."""
    effort: Array
    energy: Array
    """Kinetic plus potential, J."""
    closure_error: Array
    """The largest gap in a loop, m."""


def integrate(
    dynamics: Dynamics,
    pose: ArrayLike,
    duration: float,
    *,
    velocity: ArrayLike | None = None,
    effort: Signal | None = None,
    pid: Pid | None = None,
    disturbance: Signal | None = None,
    step: float = 5e-4,
    order: int = 2,
) -> History:
    """Simulate the full model from a pose. Efforts, with the PID's, saturate at the limits.

    `effort` and the wrench `disturbance` are constants or functions of time. Raises
    ConvergenceError if a step is too long for the motion.
    """
    duration = as_number(duration, "duration", positive=True)
    steps = max(1, round(min(duration / as_number(step, "step", positive=True), 2 * MAX_STEPS)))
    if order not in _BDF or steps > MAX_STEPS:
        raise InputError(f"order must be 1 or 2, and the steps at most {MAX_STEPS}")
    robot = dynamics.robot
    u = robot.coordinates.vector(pose, "pose")
    rate = (
        np.zeros(len(u))
        if velocity is None
        else robot.coordinates.rates(velocity, "velocity")[0][0]
    )
    stepper = _Stepper(dynamics, effort, pid, disturbance)
    positions = robot.joint_positions(u)
    rate = as_vector(rate, "velocity", robot.coordinates.names)
    rates = stepper.tree.joint_motion(stepper.start_at(u), rate, 0 * rate).rates
    states = [np.stack([positions, rates, np.zeros_like(rates)])]
    records = [stepper.record(0.0, states[0])]
    for time in np.linspace(0, duration, steps + 1)[1:]:
        weights, gain = _BDF[len(states)]
        past = sum(w * state for w, state in zip(weights, states, strict=True))
        states = [stepper.solve(time, np.asarray(past), gain * duration / steps), *states][:order]
        records.append(stepper.record(time, states[0]))
    return History(*map(np.array, zip(*records, strict=True)))


class _Signals(NamedTuple):
    feed_forward: Array
    disturbance: Array
    reference: Array


class _Record(NamedTuple):
    """One row of `History`."""

    time: float
    pose: Array
    joints: Array
    effort: Array
    energy: float
    closure_error: float


class _Stepper:
    """A state's rows are θ, θ̇, and the PID's integrals in the motors' columns."""

    def __init__(
        self, dynamics: Dynamics, effort: Signal | None, pid: Pid | None, wrench: Signal | None
    ) -> None:
        self.robot, self.tree = dynamics.robot, dynamics._tree
        self._effort, self._pid, self._wrench = effort, pid, wrench
        self._motors = self.tree.mechanism.motors
        self._gains = np.zeros((3, len(self._motors)))
        for row, name in zip(self._gains, "pid" if pid else "", strict=False):
            gain = as_floats(getattr(pid, name), name)
            row[:] = as_vector(row + gain if gain.ndim == 0 else gain, name, self.robot.motors)
        self._acceleration = np.zeros(len(self.robot.joints))
        self._pose = np.zeros(POSE)  # the last one, whose turns the next one keeps

    def start_at(self, u: Array) -> Array:
        """Return the engine's state at the first coordinates."""
        state = self.tree.solver.states(u[None])[0]
        self._pose = state[:POSE]
        return state

    def _inputs(self, time: float) -> _Signals:
        """Sample the inputs at a time."""

        def sample(signal: Signal | None, name: str, columns: tuple[str, ...]) -> Array:
            if signal is None:
                return np.zeros(len(columns))
            return as_vector(signal(time) if callable(signal) else signal, name, columns)

        motors = self.robot.motors
        desired = self._pid.reference(time) if self._pid else (None, None)
        reference = np.array([sample(part, "reference", motors) for part in desired])
        wrench = sample(self._wrench, "disturbance", self.robot.axes)
        return _Signals(sample(self._effort, "effort", motors), wrench, reference)

    def _command(self, state: Array, forward: Array, reference: Array) -> Array:
        error, error_rate = reference - state[:2, self._motors]
        feedback = (self._gains * [error, state[2, self._motors], error_rate]).sum(axis=0)
        return np.clip(forward + feedback, *self.robot.effort_bounds.T)

    def solve(self, time: float, past: Array, span: float) -> Array:
        """Find the state with y = past + span ẏ, by Newton's method on θ̈."""
        tree, motors, units = self.tree, self._motors, self.tree.mechanism.units
        forward, wrench, reference = self._inputs(time)
        (lower, upper), state = self.robot.effort_bounds.T, past.copy()
        slope = self._gains.T @ [span**2, span**3, span]
        for iteration in range(60):
            state[1] = past[1] + span * self._acceleration
            state[0] = past[0] + span * state[1]
            state[2, motors] = past[2, motors] + span * (reference[0] - state[0, motors])
            found = tree.mechanism.linearize(state[0], self._pose)
            command = self._command(state, forward, reference)
            cut = tree.open_tree(state[0], state[1], self._acceleration, with_mass=True)
            unmet = cut.efforts - wrench @ found.pose_jacobian[tree.task.axes]
            unmet[motors] -= command

            # A saturated motor has no slope, but Newton can hop across its range if told so.
            stiffness = span * tree.friction_slope(state[1])
            stiffness[motors] += slope * ((lower < command) & (command < upper) | (iteration > 5))
            inertia = cut.mass + np.diag(stiffness)
            # Projecting onto the closed motions removes λ, even where constraints are redundant.
            inverse, free = pseudo_inverse(found.closure_jacobian * units)
            closing, free = -units * (inverse @ found.error) / span**2, free * units[:, None]
            reduced = free.T @ inertia @ free
            along = np.linalg.lstsq(reduced, -free.T @ (unmet + inertia @ closing), rcond=1e-13)[0]
            change = closing + free @ along
            if abs(change / units).max() * span < 1e-9 + 1e-14 / span:
                return state
            self._acceleration = self._acceleration + change * (1 if iteration < 15 else 0.5)
            if not abs(self._acceleration / units).max() * span**2 < 1e3:
                break
        raise ConvergenceError(f"the step to t = {time:.4g} s did not converge; try a shorter step")

    def record(self, time: float, state: Array) -> _Record:
        forward, _, reference = self._inputs(time)
        found = self.tree.mechanism.linearize(state[0], self._pose)
        self._pose = found.pose
        return _Record(
            time,
            found.pose[self.tree.task.axes],
            state[0, self._motors],
            self._command(state, forward, reference),
            self.tree.open_tree(state[0], state[1], self._acceleration).energy,
            float(abs(found.error).max(initial=0)) * self.tree.mechanism.size,
        )
