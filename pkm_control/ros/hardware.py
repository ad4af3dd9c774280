"""How the hardware behind ros2_control is started, switched on, watched and stopped."""

from pkm_core.arrays import Array

from ..drive import DriveError
from ..ros2_control.configuration import ControlSetup
from .manager import Manager


class Hardware:
    """Hardware that is always on, so only its controller is switched. Calls raise DriveError."""

    def __init__(self, setup: ControlSetup, manager: Manager) -> None:
        self.setup, self.manager = setup, manager

    def start(self) -> None:
        """Make the joint states valid, with the motors off. The controllers are loaded by now."""

    def check(self) -> None:
        """Raise a fault that the hardware has. Runs every cycle while the motors are on."""

    def enable(self, effort: Array) -> None:
        """Clear faults, and switch the motors and the controller on. `effort` holds the weight."""
        if not self.manager.switch(activate=[self.setup.controller]):
            raise DriveError(f"ros2_control could not activate {self.setup.controller}")

    def halt(self) -> None:
        """Stop the motors, and leave them braked."""
        self.manager.switch(deactivate=[self.setup.controller], timeout=0.5)
