"""Add to the wheel what CMake installs: the ROS interfaces, the descriptions and the launch files.

They go in as data, relative to the prefix, so that an editable install has them too.
"""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Command, Distribution, setup

# The build requirements are installed only where ROS has wheels.
AMENT = importlib.util.find_spec("ament_package")


class WithData(Distribution):
    def has_data_files(self) -> bool:
        return True

    # Editable installs ask under this name.
    has_data = has_data_files

    def has_ext_modules(self) -> bool:
        return AMENT is not None


class InstallData(Command):
    install_dir: str | None

    def initialize_options(self) -> None:
        self.install_dir = None

    def finalize_options(self) -> None:
        self.set_undefined_options("install", ("install_data", "install_dir"))

    def get_outputs(self) -> list[str]:
        return []

    def run(self) -> None:
        target = Path(str(self.install_dir)).resolve()
        if AMENT is None:
            for folder in ("config", "examples", "launch", "urdf"):
                shutil.copytree(folder, target / "share" / "pkm_bringup" / folder)
            return
        with tempfile.TemporaryDirectory() as scratch:
            stage = build_with_cmake(Path(scratch))
            unwanted = shutil.ignore_patterns("include", "__pycache__", "*.egg-info", "cmake")
            shutil.copytree(stage, target, ignore=unwanted, dirs_exist_ok=True)


def build_with_cmake(scratch: Path) -> Path:
    # pip's isolated build environment is not sys.prefix, so ask where ament is.
    prefix = str(Path(str(AMENT and AMENT.origin)).parents[4])
    environment = os.environ | {"AMENT_PREFIX_PATH": prefix, "CMAKE_PREFIX_PATH": prefix}
    definitions = {
        "PKM_WHEEL": "ON",
        "BUILD_TESTING": "OFF",
        "CMAKE_INSTALL_PREFIX": scratch / "stage",
        "CMAKE_INSTALL_RPATH": "$ORIGIN;$ORIGIN/../../..",
        "Python3_EXECUTABLE": sys.executable,
    }
    options = [f"-D{name}={value}" for name, value in definitions.items()]
    for arguments in (
        ["-S.", f"-B{scratch / 'build'}", "-GNinja", "-Wno-dev", *options],
        ["--build", str(scratch / "build"), "--target", "install"],
    ):
        subprocess.run(["cmake", *arguments], env=environment, check=True)
    return scratch / "stage"


setup(distclass=WithData, cmdclass={"install_data": InstallData})
