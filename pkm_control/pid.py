"""The control law for drives that report true velocities, or close their own position loop."""

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics

from .drive import Command, Drive, Feedback
from .gains import Timing
from .kernels import pid_effort
from .rated import bounded_pid_effort
from .reference import Reference


class ProjectedPid:
    """Feed-forward plus PID, with gains shaped by the robot's own inertia.

    Feedback is inertia @ (a desired acceleration), which has no internal effort, so redundant
    motors cannot fight, not even through the integrator.
    """

    def __init__(self, dynamics: Dynamics, drive: Drive, held: Reference) -> None:
        self._drive, self._envelope = drive, dynamics.envelope
        self._limits = dynamics.robot.effort_limits.copy()
        self._errors = np.zeros((3, len(self._limits)))
        self._gains = Timing(drive.period, drive.delay).gains
        # The kernels load now, since no cycle could wait for that.
        self._effort(held, 0, held.at(0.0).effort, None)

    def restart(self) -> None:
        """Forget the errors, as the motors come on."""
        self._errors[:] = 0

    def command(
        self, reference: Reference, time: float, feedback: Feedback, resting: bool
    ) -> tuple[Command, Array]:
        """Answer the reading at a time of the reference. Also returns the effort demanded."""
        drive, errors = self._drive, self._errors
        feed_forward = reference.at(time + drive.delay + drive.period / 2).effort
        if not drive.takes_effort:
            position = reference.at(time + drive.delay + drive.period).position
            return Command(position, feed_forward, feed_forward, resting), feed_forward
        position, velocity, _ = reference.at(time)
        errors[0], errors[1] = position - feedback.position, velocity - feedback.velocity
        k = reference.index(time)
        demanded, effort = self._effort(reference, k, feed_forward, feedback.velocity)
        ahead = position + (drive.delay + drive.period) * velocity
        return Command(ahead, feed_forward, effort, resting), demanded

    def _effort(
        self, reference: Reference, k: int, feed_forward: Array, speeds: Array | None
    ) -> tuple[Array, Array]:
        shape = reference.inertia[k], reference.null_projector[k]
        law = float(self._drive.period), *shape, self._errors, feed_forward
        if self._envelope.shaped:
            return bounded_pid_effort(self._gains, self._envelope.bounds(speeds), *law)
        return pid_effort(self._gains, self._limits, *law)
