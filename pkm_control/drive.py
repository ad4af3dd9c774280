"""The interface between the control loop and any kind of drive."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from pkm_core.arrays import Array
from pkm_core.errors import PkmError


@dataclass(slots=True)
class Command:
    """What the motors should do over the next cycle. Arrays follow `robot.motors`, in SI units."""

    position: Array
    """Where to be at the cycle's end, for a drive that closes its own position loop."""
    feed_forward: Array
    """The model's effort, to add to such a loop."""
    effort: Array
    """Feed-forward plus feedback, within the limits, for a drive in torque mode."""
    resting: bool = False
    """True between moves."""


@dataclass(slots=True)
class Feedback:
    """What the motors measured, and when, in seconds on any clock that the drive keeps."""

    time: float
    position: Array
    velocity: Array
    effort: Array
    setpoint: Array | None = None
    """The position desired at that time, from a drive that plays trajectories by itself."""


class DriveError(PkmError):
    """Raised by a drive. The loop halts all motors, and latches `fault` with the message."""

    def __init__(self, message: str, fault: str = "drive_fault") -> None:
        super().__init__(message)
        self.fault = fault


class Drive(ABC):
    """All of a robot's motors. One thread makes every call.

    A subclass is built as `MyDrive(robot, drives)`, where `drives` is the path that the user gave,
    or None. It must start with the motors off.
    """

    period: float = 0.004
    """The length of a cycle, s."""
    delay: float = 0.004
    """The time from a measurement until the next command takes effect, s."""
    torque_lag: float = 0.0
    """The time constant with which the effort then follows the command, s."""
    resolution: Array | None = None
    """Each encoder's step. With it the loop estimates velocities itself, and predicts."""
    takes_effort: bool = True
    """False for a drive that follows `Command.position` instead of `Command.effort`."""

    @abstractmethod
    def exchange(self, command: Command | None) -> Feedback:
        """Send a command, which is None while the motors are off, wait a cycle, and measure."""

    @abstractmethod
    def enable(self, effort: Array) -> Feedback:
        """Clear any drive faults, switch the motors on where they stand, and measure.

        `effort` holds the robot's weight. Apply it from the moment that the brakes open.
        """

    @abstractmethod
    def halt(self) -> None:
        """Stop every motor by the drive's own means, and leave it braked. Must not raise."""

    def set_output(self, name: str, value: float) -> None:  # noqa: B027
        """Switch an output, such as a gripper, within this cycle. Raises DriveError on a fault."""

    def set_payload(self, mass: float) -> None:  # noqa: B027
        """Hear of a new mass at the tool, kg, which a simulation must take on."""

    def wake(self) -> None:  # noqa: B027
        """Cut an idle `exchange` short, since an order waits. Any thread may call this."""

    def close(self) -> None:  # noqa: B027
        """Release the hardware. `halt` has been called."""
