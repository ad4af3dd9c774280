"""What the planner hands to the controller, and what it hears back. Times are the drive's."""

from typing import NamedTuple, Protocol

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import PkmError
from pkm_kinematics import Robot

from .motor_trajectory import MotorTrajectory
from .profiles import Jet
from .turns import count_turns


class Samples(NamedTuple):
    """A motion of the motors, with its coordinates so that nobody has to search for them."""

    coordinates: Array
    motors: MotorTrajectory

    @classmethod
    def of(
        cls, robot: Robot, time: Array, state: Jet, near: Array, effort: Array | None = None
    ) -> "Samples":
        """Follow the coordinates, starting with the whole turns of the motor positions `near`."""
        velocity = np.einsum("nij,nj->ni", robot.jacobian(state.position), state.velocity)
        position = robot.inverse_kinematics(state.position)
        position = count_turns(robot, time, position, velocity, near).joints
        return cls(state.position, MotorTrajectory(time, position, velocity, effort=effort))


class Event(NamedTuple):
    """An output that switches, or without a name a new payload. Each `id` happens once."""

    id: int
    time: float
    """From the start of the samples that it comes with."""
    output: str
    value: float


class Splice(NamedTuple):
    """A motion that ends at rest, to replace whatever the controller has from `start` on."""

    permit: int
    samples: Samples
    start: float = 0.0
    """From rest, a start that has passed means now."""
    move: int = 0
    """The move to change, if it still runs."""
    events: tuple[Event, ...] = ()
    """These replace all that are still to come."""


class Receipt(NamedTuple):
    move: int
    start: float


class Progress(NamedTuple):
    """The controller at one instant."""

    time: float
    permit: int
    speed: float
    payload: float
    lead: float
    """How far ahead a running move can be changed, s; infinite if it cannot."""
    move: int
    """The newest move's number."""
    moving: bool
    interruption: PkmError | None
    """Why that move ended early."""
    peak_error: float
    coordinates: Array
    joints: Array
    """Where the motors rest, or will."""


class Controller(Protocol):
    """The controller, wherever it runs."""

    def progress(self) -> Progress:
        """Return the newest report, or raise NotReadyError if the controller is lost."""

    def earliest(self) -> float:
        """Return the first instant that a splice which is made now can still change."""

    def splice(self, splice: Splice) -> Receipt | None:
        """Return None if it came too late, and raise if it is refused. Neither changes anything."""

    def brake(self, move: int) -> None:
        """Slow a move to rest along its path, if it still runs."""
