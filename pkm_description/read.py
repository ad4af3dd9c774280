"""From a robot's name or path to its `Description`."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from pkm_core.errors import DescriptionError, InputError
from pkm_core.files import share_directory

from . import xml
from .arguments import Arguments
from .floating import hold_floating_bases
from .formats import side_file
from .formats.dispatch import native_urdf
from .formats.ratings import with_ratings
from .formats.urdf import parse
from .formats.xacro import expand, locate
from .limits import limit_warnings, unset_limits
from .model import Description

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
    raise DescriptionError(f"unknown robot {name!r}; give a file's path or one of {names}")


def read(
    source: Source, side: Side = None, arguments: Mapping[str, object] | None = None
) -> Description:
    """Read any supported file. A mapping as `side` adds to the side file that lies beside it."""
    path = resolve(source)
    given = {name: xml.text(value) for name, value in (arguments or {}).items()}
    document = expand(path, converted := Arguments(given))

    default_side = side_file.default_path(path)
    content: dict[str, Any] = {}
    if isinstance(side, str | os.PathLike):
        content = side_file.read_side_file(Path(side))
    elif default_side.exists():
        content = side_file.read_side_file(default_side)
    if isinstance(side, Mapping):
        content = side_file.merged(content, side)

    root, formats, free_joints, warnings = native_urdf(document, path, side_file.motors_of(content))
    unset = unset_limits(root)
    warnings += side_file.apply(root, path, content) if content else []
    warnings += hold_floating_bases(root, path.parent, free_joints)
    if not side and not default_side.exists():
        warnings += side_file.passed_over(path)

    missing = []
    for mesh in root.iter("mesh"):
        reference = mesh.get("filename", "")
        if found := locate(reference, path.parent):
            mesh.set("filename", f"file://{found}")
        else:
            missing.append(reference)
            if root is not document and re.match(r"(?!package:|file:)\w\w+:/", reference):
                # RViz would download it.
                mesh.set("filename", reference.rpartition("/")[2])
    description = with_ratings(root, parse(root, path.parent))
    _reject_unset_limits(
        path, given, {k: v for k, v in unset.items() if k[0] in description.motors}
    )
    description.warnings.extend(converted.warnings + warnings + limit_warnings(description, unset))
    description.formats.extend(formats + ["side file"] * bool(content.get("loops")))
    if missing:
        description.warnings.append(
            f"{len(set(missing))} mesh file(s) not found, such as {missing[0]}; "
            "their links are drawn as sticks, and those parts are not checked for collisions"
        )
    return description


def _reject_unset_limits(
    path: Path, given: dict[str, str], unset: dict[tuple[str, str], str]
) -> None:
    """Reject an argument that unsets a limit, in a file that does not declare its sign."""
    suspects = [
        name
        for name, text in given.items()
        if re.search(r"[-\u2212$]|(?<![\d.])0+(\.0*)?(?![\d.])", text)
    ]
    for name in suspects if unset else []:
        try:
            without = expand(path, Arguments({k: v for k, v in given.items() if k != name}))
        except DescriptionError:
            continue  # it has no default to compare with
        joints = {joint.get("name") for joint in without.findall("joint")}
        for (joint, key), text in unset.items():
            if joint in joints and (joint, key) not in unset_limits(without):
                raise DescriptionError(
                    f"{path.name}: {name}:={given[name]:.40} makes the {key} of {joint} {text}, "
                    "which would lift its limit; write inf if that is meant"
                )
