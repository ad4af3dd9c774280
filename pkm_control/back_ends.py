"""What `hardware:=` can be."""

import importlib
import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from pkm_core.errors import InputError, unknown
from pkm_core.files import share_directory
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot

from .drive import Drive
from .drives_file import Drives, read_drives
from .plant_file import PlantFile, read_plant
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
    plant: PlantFile | None = None

    @classmethod
    def choose(cls, name: str, robot: Robot, file: str = "", plant: str = "") -> "BackEnd":
        """`name` is a built-in back end, or module:Class of a `Drive`."""
        if plant:
            return cls.choose(name, robot, file)._with_plant(read_plant(plant, robot))
        prefix, _, rest = name.partition(":")
        if name == _SHARED or (prefix == _SHARED and (rest in SPEEDS or ":" in rest)):
            served = cls.choose(rest or "sim", robot, file)
            if served.uses_ros2_control:
                raise InputError(f"{rest} hardware is under ros2_control already, without {prefix}")
            if served.homes:
                raise InputError(f"homing needs pkm's own loop: use canopen, without {prefix}")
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
        chosen = cls(name, path, read_drives(path, robot) if path and name in SPEEDS else None)
        if chosen.homes and chosen.uses_ros2_control:
            raise InputError(f"{path}: homing needs canopen with `master: python`")
        return chosen

    def _with_plant(self, plant: PlantFile) -> "BackEnd":
        if self.served:
            return replace(self, served=self.served._with_plant(plant))
        if self.name != "sim" and not self.emulated:
            raise InputError("a plant file needs sim, shared_memory or emulated canopen hardware")
        return replace(self, plant=plant)

    @property
    def unused_plant_keys(self) -> list[str]:
        """What emulated drives take from the drives file instead."""
        own = self.served or self
        keys = ("rate", "delay", "encoder_bits", "timing_known")
        return [key for key in keys if own.emulated and own.plant and key in own.plant.given]

    @property
    def homes(self) -> bool:
        """Whether the encoders must be homed."""
        return self.drives is not None and self.drives.axes[0].home is not None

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
    def fixed_payload(self) -> str:
        """Why the payload cannot change, if its plant is simulated out of the loop's reach."""
        simulated = (self.served or self).name in ("sim", "topic", "gazebo")
        if (simulated and self.uses_ros2_control) or (self.served or self).emulated:
            return f"the plant behind {self.name} cannot change its payload; give it at start-up"
        return ""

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
            from .bus_drive import BusDrive, build_plant
            from .plant import Plant, SimDrive

            if self.plant:
                return BusDrive(build_plant(dynamics, self.plant), self.plant, real_time=True)
            return SimDrive(
                Plant(dynamics.robot, dynamics.payload, gravity=dynamics.gravity), real_time=True
            )
        if self.drives:
            from .cia402.master import Cia402Drive

            if self.emulated:
                from .cia402.emulator import Emulator

                Emulator(dynamics, self.drives, self.plant)  # its threads keep it alive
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
