"""`pkm up r4` on some hardware, with a limit of the following error that fast moves exceed."""

import sys
import tempfile
from pathlib import Path

from pkm_bringup.process import Options
from pkm_bringup.stack import environment, processes
from pkm_bringup.supervisor import supervise
from pkm_kinematics import load

if __name__ == "__main__":
    options = Options(hardware=sys.argv[1], speed=1.0)
    with tempfile.TemporaryDirectory() as folder:
        table = processes(load("r4"), options, Path(folder))
        controller = next(process for process in table if process.name == "controller")
        controller.command.extend(["-p", f"following_error:={sys.argv[2]}"])
        supervise(table, environment(options), "r4 is ready")
