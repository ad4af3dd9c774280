"""A virtual screen, with a mouse, a keyboard and screenshots."""

import contextlib
import io
import shutil
import subprocess
import time

import numpy as np
from matplotlib.image import imread

from .stack import PATIENCE, Program

MISSING = [name for name in ("Xvfb", "xdotool", "import") if not shutil.which(name)]


class Desktop:
    def __init__(self, environment):
        self.environment = environment

    def do(self, *words):
        """Run xdotool's commands."""
        command = ["xdotool", *(f"{w:.0f}" if isinstance(w, float) else str(w) for w in words)]
        subprocess.run(command, env=self.environment, check=True)

    def png(self):
        command = ["import", "-silent", "-window", "root", "-quality", "10", "png24:-"]
        return subprocess.check_output(command, env=self.environment)

    def look(self):
        """Return the screen's red, green and blue planes, from 0 to 1."""
        return np.moveaxis(imread(io.BytesIO(self.png()))[:, :, :3], 2, 0)

    def until(self, condition):
        """Return what `condition` makes of the screen, once that is not None or False."""
        deadline = time.monotonic() + PATIENCE
        while (seen := condition(self.look())) is None or seen is False:
            assert time.monotonic() < deadline, "the screen never showed it"
            time.sleep(0.3)
        return seen


@contextlib.contextmanager
def desktop(environment, width, height):
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0"]
    with Program([*command, f"{width}x{height}x24"], environment) as server:
        number = server.expect(r"(?m)^(\d+)$")
        variables = {"LIBGL_ALWAYS_SOFTWARE": "1", "QT_QPA_PLATFORM": "xcb"}
        yield Desktop(environment | variables | {"DISPLAY": f":{number}"})
