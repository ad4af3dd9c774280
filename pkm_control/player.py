"""Drives whose own controller follows whole references, as those of ros2_control do."""

from abc import abstractmethod
from typing import Protocol

from pkm_core.arrays import Array

from .drive import Drive, Feedback
from .reference import Reference


class Player(Protocol):
    """A controller outside this process. An order takes effect some time after its call."""

    reference: Reference
    """What it follows or is about to, with any braking that has begun."""
    start: float
    """When that began on the feedback's clock; infinite until the controller has said."""
    peak_error: Array
    """Each motor's largest distance from that reference."""

    def hold(self, reference: Reference) -> None:
        """Once active, stay where the motors are. `reference` rests at about that place."""

    def play(self, reference: Reference) -> None:
        """Follow a reference that starts where the robot rests."""

    def brake(self) -> None:
        """Slow to rest along the path."""

    def halt(self) -> None:
        """Leave the path, and stop as a brake would."""

    def feedback(self) -> Feedback | None:
        """Return the newest state, or None if the controller is not running."""


class PlayingDrive(Drive):
    """The servo only watches over it: `exchange` ignores its command."""

    takes_effort = False
    player: Player

    @abstractmethod
    def recover(self) -> None:
        """Get readings again after a failure, with the motors still off."""

    def set_resting(self, resting: bool) -> None:
        """Pass on what `Command.resting` would say."""
