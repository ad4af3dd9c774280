"""The control law for drives that answer late and report only positions."""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics

from .drive import Command, Feedback
from .gains import Timing
from .kernels import pid_effort
from .learning import Learning
from .predictor_kernels import ACTING, DISTURBANCE, ERROR, NEWEST, RATE, observe, shaped_effort
from .rated import bounded_pid_effort
from .reference import Reference

# Poles, times the loop's response time. They leave margins of 2 in gain and 35° in phase.
_CONTROL_POLE, _DAMPING, _OBSERVER_POLE = 0.2, 0.8, 1.5
# One count may call for this share of a motor's effort, and for this many m/s² at its arm's end.
_NOISE_SHARE, _NOISE_ACCELERATION = 0.05, 100.0
_PROPORTIONAL = np.array([1.0, 0.0, 0.0])


class Predictor:
    """An observer of the following error, and state feedback on its value when a command will act.

    Through the robot's inertia, each motor's error e is that of a unit mass: ë = a + d. The
    acceleration a follows the feedback after the delay and the lag, and the disturbance d is
    whatever the model misses. Then w = e + lag ė obeys ẅ = feedback + d, and has two poles placed.
    """

    def __init__(self, dynamics: Dynamics, timing: Timing, resolution: Array, learn: bool) -> None:
        robot, (period, delay, lag) = dynamics.robot, timing
        self.timing, self._envelope = timing, dynamics.envelope
        self._limits, self._coarse = robot.effort_limits.copy(), bool(resolution.any())
        self._friction = np.array([robot.description.joints[m].friction for m in robot.motors])
        held = Reference.holding(dynamics, robot.solver.home)
        tolerated = np.minimum(
            _NOISE_SHARE * self._limits / np.maximum(np.diag(held.inertia[0]), 1e-12),
            _NOISE_ACCELERATION / robot.solver.levers,
        )
        late, coarse = delay + period + lag / 2, math.sqrt((resolution / tolerated).max())
        self.response_time = max(late, coarse)
        """What limits the gains, s: the loop's dead time, or else the encoders' noise."""
        self.lead = 2 * period
        """How long before a move its feed-forward begins, s."""
        self.learning = Learning(timing, self.lead, max(late / 2.5, coarse)) if learn else None
        self.tail = 6 * period if learn else period
        """How long after its end a move is still watched, s."""

        cycles, fraction = timing.split_delay()
        size = NEWEST + cycles + 1
        early = _carried(np.eye(NEWEST, size + 1), cycles + 1, fraction, lag)
        self._transition = _carried(early, cycles, period - fraction, lag)
        ahead = _carried(np.eye(NEWEST, size), cycles, fraction, lag)
        for age in reversed(range(cycles)):
            ahead = _carried(ahead, age, period, lag)
        self._feedback = _feedback_gains(ahead, timing, _CONTROL_POLE / self.response_time)
        pole = math.exp(-_OBSERVER_POLE * period / self.response_time)
        self._corrections = np.array(
            [1 - pole**3, 1.5 * (1 - pole) ** 2 * (1 + pole) / period, (1 - pole) ** 3 / period**2]
        )
        self._state = np.zeros((size, len(robot.motors)))
        self._desired, self._sent = np.zeros((3, len(robot.motors))), np.zeros(len(robot.motors))
        # The kernels load now, since no cycle could wait for that.
        rest = Feedback(0.0, held.position[0], held.velocity[0], held.effort[0])
        self.command(held, 0.0, rest, True)
        self.observe(held, 0.0, rest)

    def restart(self) -> None:
        """Forget the errors, as the motors come on."""
        self._state[:] = 0
        if self.learning:
            self.learning.abandon()

    def begin(self, reference: Reference) -> None:
        """Get ready for a move from rest."""
        disturbance = self._state[DISTURBANCE].copy()
        if self.learning and self.learning.begin(reference):
            self._shift(-disturbance)
        elif self._friction.all():
            # At rest, friction bears any small effort, so that much of the estimate means nothing.
            load = abs(reference.inertia[0] @ disturbance / self._friction).max()
            self._shift(-disturbance * 1.5 / max(load, 1.5))

    def _shift(self, change: Array) -> None:
        """Change the disturbance, as though the feedback had always balanced it."""
        self._state[DISTURBANCE] += change
        self._state[ACTING:] -= change

    def command(
        self, reference: Reference, time: float, feedback: Feedback, resting: bool
    ) -> tuple[Command, Array]:
        """Answer the reading at a time of the reference. Also returns the effort demanded."""
        period, delay, lag = self.timing
        middle, learning = time + delay + period / 2, self.learning
        feed_forward = shaped_effort(
            reference.time, reference.effort, reference.static, middle, period, lag
        )
        if learning and (last := learning.hand_over(reference, time)) is not None:
            self._shift(-last)
        self._sent = self._feedback @ self._state
        self._desired[0] = self._sent + learning.correction(time) if learning else self._sent
        k = reference.index(middle)
        law = period, reference.inertia[k], reference.null_projector[k], self._desired, feed_forward
        if self._envelope.shaped:
            bounds = self._envelope.bounds(feedback.velocity)
            demanded, effort = bounded_pid_effort(_PROPORTIONAL, bounds, *law)
        else:
            demanded, effort = pid_effort(_PROPORTIONAL, self._limits, *law)
        if (lost := demanded - effort).any():
            # The observer must hear what the motors really give, or it would wind up.
            missing = np.linalg.lstsq(reference.inertia[k], np.nan_to_num(lost), rcond=1e-9)[0]
            self._sent -= missing
            self._desired[0] -= missing
        if learning:
            learning.record_command(time, self._desired[0].copy())
        ahead = reference.at(time + delay + period).position
        return Command(ahead, feed_forward, effort, resting), demanded

    def observe(self, reference: Reference, time: float, feedback: Feedback) -> None:
        """Take a reading. Behind encoders, its velocity is replaced by the estimate."""
        position, velocity, _ = reference.at(time)
        error = feedback.position - position
        if not math.isfinite(error.sum()):
            return
        projector = reference.null_projector[reference.index(time)]
        observe(self._transition, self._corrections, projector, self._state, error, self._sent)
        if self._coarse:
            feedback.velocity = velocity + self._state[RATE]
        if self.learning:
            self.learning.record_error(reference, time, error)


def _carried(state: Array, age: int, span: float, lag: float) -> Array:
    """Advance a linear function of the state, while the command of some age acts."""
    error, rate, disturbance, acting = state
    command = np.eye(state.shape[1])[NEWEST + age]
    decay = math.exp(-span / lag) if lag else 0.0
    steady, fading, once = disturbance + command, acting - command, lag * (1 - decay)
    return np.array(
        [
            error + span * rate + span**2 / 2 * steady + lag * (span - once) * fading,
            rate + span * steady + once * fading,
            disturbance,
            command + decay * fading,
        ]
    )


def _feedback_gains(ahead: Array, timing: Timing, pole: float) -> Array:
    """Return the feedback as a row on the state, given the rows of its prediction."""
    period, _, lag = timing
    first, second = np.exp(np.roots([1, 2 * _DAMPING * pole, pole**2]) * period)
    stiffness = ((1 - first) * (1 - second)).real / period**2
    damping = (3 - first - second - first * second).real / (2 * period)
    position = ahead[ERROR] + lag * ahead[RATE]
    velocity = ahead[RATE] + lag * (ahead[DISTURBANCE] + ahead[ACTING])
    return np.asarray(-stiffness * position - damping * velocity - ahead[DISTURBANCE])
