"""From a robot's name or path to its `Description`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from ..errors import DescriptionError, InputError
from ..files import share_directory
from . import side_file, xml
from .expand import expand, locate
from .formats import to_native
from .model import Description
from .parse import parse

Source: TypeAlias = str | os.PathLike[str]
Side: TypeAlias = Source | Mapping[str, Any] | None


def built_in_robots() -> list[str]:
    """List the names that `load` knows."""
    files = (share_directory() / "urdf").glob("*.urdf.xacro")
    return sorted(file.name.removesuffix(".urdf.xacro") for file in files)


def resolve(source: Source) -> Path:
    """Return the file behind a built-in name or a path."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a robot is a built-in name or a path, got {source!r:.60}")
    name = os.fspath(source)
    if name.lower() in built_in_robots():
        return share_directory() / "urdf" / f"{name.lower()}.urdf.xacro"
    path = Path(os.path.expanduser(name)).absolute()
    if os.path.exists(path):
        return path
    if "." in name or "/" in name:
        raise DescriptionError(f"there is no file {path}")
    names = ", ".join(built_in_robots())
    raise DescriptionError(f"unknown robot {name!r}; give a URDF's path or one of {names}")


def read(
    source: Source, side: Side = None, arguments: Mapping[str, Any] | None = None
) -> Description:
    """Read any supported file. A mapping as `side` adds to the side file that lies beside it."""
    path = resolve(source)
    root = expand(path, {name: xml.text(value) for name, value in (arguments or {}).items()})
    formats = to_native(root, path)

    beside = side_file.default_path(path)
    content: dict[str, Any] = {}
    if isinstance(side, str | os.PathLike):
        content = side_file.read_side_file(Path(side))
    elif beside.exists():
        content = side_file.read_side_file(beside)
    if isinstance(side, Mapping):
        content |= side
    if content:
        side_file.apply(root, path, content)

    missing = []
    for mesh in root.iter("mesh"):
        reference = mesh.get("filename", "")
        if found := locate(reference, path.parent):
            mesh.set("filename", f"file://{found}")
        else:
            missing.append(reference)
    description = parse(root, path.parent)
    description.formats.extend(formats + ["side file"] * bool(content.get("loops")))
    if missing:
        description.warnings.append(
            f"{len(set(missing))} mesh file(s) not found, such as {missing[0]}; "
            "their links are drawn as sticks"
        )
    return description
