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
from pkm_description.formats.side_file import default_path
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
    """Refuse a file that the result was made from, or one that cannot be written."""
    file = Path(os.path.expanduser(path))
    if os.path.isdir(file) or os.fspath(path).endswith(os.sep):
        raise InputError(f"{os.fspath(path)!r} is a folder; name a file")
    for each in map(os.path.expanduser, inputs):
        if os.path.exists(file) and os.path.exists(each) and file.samefile(each):
            raise InputError(f"{path} is an input, and is never overwritten; choose another name")
    try:
        folder = next(filter(os.path.exists, file.absolute().parents))
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as cause:
        raise InputError(f"cannot write {path}: {cause.strerror}") from None
    return file


def require_urdf(file: Path) -> Path:
    """Refuse a name under which a description would not be read back as it was written."""
    if file.suffix.lower() != ".urdf":
        raise InputError(f"the result is a URDF, so its file must end in .urdf, got {file}")
    if os.path.exists(side := default_path(file)):
        raise InputError(
            f"{side} would be read as the side file of {file}, and change it; choose another name"
        )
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
