"""What calibration and identification share: a fitted number, and a description as the result."""

import io
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from xml.etree.ElementTree import Element

from pkm_core.errors import InputError
from pkm_core.files import write_whole
from pkm_description import xml
from pkm_description.formats.urdf import fill_required_limits
from pkm_kinematics import Robot, load

if TYPE_CHECKING:
    from matplotlib.figure import Figure

IMAGES = (".png", ".svg", ".pdf")


class Parameter(NamedTuple):
    """A fitted number in SI units, with its standard deviation."""

    name: str
    unit: str
    before: float
    after: float
    uncertainty: float


def robot_from(root: Element) -> Robot:
    """Load an edited description, just as its file will be."""
    with tempfile.TemporaryDirectory(prefix="pkm_") as folder:
        write_whole(file := Path(folder, "robot.urdf"), xml.to_text(fill_required_limits(root)))
        return load(file)


def require_new(path: str | os.PathLike[str], inputs: tuple[str, ...]) -> Path:
    """Refuse to write over a file that the result was made from."""
    file = Path(os.path.expanduser(path))
    for each in map(os.path.expanduser, inputs):
        if file.exists() and os.path.exists(each) and file.samefile(each):
            raise InputError(f"{path} is an input, and is never overwritten; choose another name")
    return file


def require_image(path: str | os.PathLike[str]) -> None:
    """Refuse a name that no plot can be saved under."""
    if Path(path).suffix.lower() not in IMAGES:
        raise InputError(f"a plot's file must end in {', '.join(IMAGES)}, got {path}")


def save_figure(figure: "Figure", file: Path) -> None:
    """Write a plot whole."""
    require_image(file)
    figure.savefig(image := io.BytesIO(), format=file.suffix[1:].lower(), dpi=130)
    write_whole(file, image.getvalue())
