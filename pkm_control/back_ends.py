"""What `hardware:=` can be."""

import importlib
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from pkm_core.errors import InputError, unknown
from pkm_core.files import share_directory
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot

from .drive import Drive
from .drives_file import Drives, read_drives
from .ros2_control.described import read_blocks

# The share of full speed that each starts with. Loops that cross DDS are too slow for more.
SPEEDS = {"sim": 1.0, "mock": 1.0, "topic": 0.1, "gazebo": 0.2, "canopen": 0.1, "ethercat": 0.1}
TOPIC_RATE = 250
_SIMULATED = ("sim", "mock", "topic", "gazebo")
_SHARED, _DESCRIBED = "shared_memory", "description"


@dataclass(frozen=True)
class BackEnd:
    """A choice of hardware, checked against a robot."""

    name: str
    file: Path | None
    drives: Drives | None
    served: "BackEnd | None" = None
    """The drive behind shared memory."""

    @classmethod
    def choose(cls, name: str, robot: Robot, file: str = "") -> "BackEnd":
        """`name` is a built-in back end, or module:Class of a `Drive`."""
        prefix, _, rest = name.partition(":")
        if name == _SHARED or (prefix == _SHARED and (rest in SPEEDS or ":" in rest)):
            served = cls.choose(rest or "sim", robot, file)
            if served.uses_ros2_control:
                raise InputError(f"{rest} hardware is under ros2_control already, without {prefix}")
            return cls(_SHARED, served.file, None, served)
        if name not in (*SPEEDS, _DESCRIBED) and ":" not in name:
            names = [*SPEEDS, _SHARED, _DESCRIBED, "module:Class"]
            raise InputError(unknown("hardware", name, names))
        path = Path(file).absolute() if file else None
        if name == "ethercat" and path is None:
            raise InputError(
                "ethercat needs a drives file; config/drives/ethercat.yaml is an example"
            )
        if name == "canopen" and path is None:
            path = share_directory() / "config" / "drives" / "emulated.yaml"
        if name in (*_SIMULATED, _DESCRIBED) and path:
            raise InputError(f"{name} hardware takes no drives file")
        if name == _DESCRIBED and read_blocks(robot).in_gazebo:
            name = "gazebo"
        return cls(name, path, read_drives(path, robot) if path and name in SPEEDS else None)

    @property
    def real(self) -> bool:
        """Whether it must start disabled."""
        return (self.served or self).name not in _SIMULATED

    @property
    def speed(self) -> float:
        return SPEEDS.get((self.served or self).name, 0.1)

    @property
    def timeout(self) -> float:
        """How long this drive and ros2_control wait for each other, s. A simulation can wait."""
        return self.drives.timeout if self.drives else 0.1 if self.real else 1.0

    @property
    def jitter(self) -> float:
        """How late a reading may be, s. Only the topic back end's cross DDS inside the loop."""
        return 0.04 if self.name == "topic" else 0.0

    @property
    def uses_ros2_control(self) -> bool:
        if self.name == "canopen":
            return self.drives is not None and self.drives.master == "ros2_control"
        return self.name in (*SPEEDS, _SHARED, _DESCRIBED) and self.name != "sim"

    @property
    def emulated(self) -> bool:
        return (
            self.name == "canopen"
            and self.drives is not None
            and self.drives.interface == "virtual"
        )

    def open(self, dynamics: Dynamics) -> Drive:
        """Build the drive of a back end that runs without ros2_control."""
        if self.name == "sim":
            from .plant import Plant, SimDrive

            return SimDrive(
                Plant(dynamics.robot, dynamics.payload, gravity=dynamics.gravity), real_time=True
            )
        if self.drives:
            from .cia402.master import Cia402Drive

            if self.emulated:
                from .cia402.emulator import Emulator

                Emulator(dynamics, self.drives)  # its threads keep it alive
            return Cia402Drive(self.drives)
        module, _, name = self.name.partition(":")
        # Last, so that nothing else in the current folder can stand in for a library.
        sys.path.append(os.getcwd())
        try:
            kind = getattr(importlib.import_module(module), name)
        except (ImportError, AttributeError, ValueError, TypeError) as cause:
            raise InputError(f"cannot import the drive {self.name}: {cause}") from None
        finally:
            sys.path.remove(os.getcwd())
        if not (isinstance(kind, type) and issubclass(kind, Drive)):
            raise InputError(f"{self.name} is not a subclass of pkm_control.Drive")
        return kind(dynamics.robot, self.file)  # type: ignore[call-arg]
