"""What ros2_control's field-bus plugins need before and beside the controller manager."""

import subprocess
from pathlib import Path

from pkm_control.ros2_control.field_buses import FieldBus
from pkm_core.errors import PkmError

from .process import Process, program


def bus_processes(bus: FieldBus, namespace: str, folder: Path) -> list[Process]:
    """Finish the generated files in `folder`, and list what else runs in the `namespace`."""
    if bus.name == "canopen":
        for axis in bus.drives.axes:
            if not (axis.eds and axis.eds.exists()):
                raise PkmError(
                    f"ros2_canopen needs the EDS of {axis.name}, but there is no {axis.eds}"
                )
        dcfgen = program("dcfgen", "ros-jazzy-lely-core-libraries")
        command = [dcfgen, "-d", str(folder), "-rS", "bus.yml"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise PkmError(f"dcfgen failed: {done.stderr.strip().rpartition(chr(10))[2]}")
    return []
