"""The scene file: obstacles and held objects, in YAML."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError
from pkm_core.files import comma_hint, known_keys, read_yaml
from pkm_core.quantities import parse_quantity, split_values

from ..frames import roll_pitch_yaw, turn_z_to
from ..meshes import read_mesh
from ..scene import SIZES, Obstacle, Scene

FORMAT_VERSION = 1


def read_scene(file: str | os.PathLike[str]) -> Scene:
    """Read a scene file. Raises InputError with the entry and the cause."""
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"a scene is a Scene or a file's path, got {file!r:.60}")
    path = Path(os.path.expanduser(file))
    content = read_yaml(path, InputError)
    if content.get("version") != str(FORMAT_VERSION):
        given = f"version {content['version']!r:.20}" if "version" in content else "no version"
        raise InputError(f"{path} has {given}; this release reads `version: {FORMAT_VERSION}`")
    known_keys(content, str(path), ("version", "margin", "obstacles", "held"), InputError)
    try:
        obstacles = []
        for key in ("obstacles", "held"):
            entries = content.get(key) or {}
            if not isinstance(entries, dict):
                raise InputError(f"{key} must map names to shapes")
            obstacles += [_obstacle(*each, key == "held", path.parent) for each in entries.items()]
        return Scene(obstacles, _numbers(content.get("margin", "0"), "margin", "m", [1]).item())
    except InputError as cause:
        raise InputError(f"{path.name}: {cause}") from None


def _obstacle(name: str, entry: object, held: bool, folder: Path) -> Obstacle:
    kinds = [kind for kind in SIZES if isinstance(entry, dict) and kind in entry]
    if len(kinds) != 1:
        raise InputError(f"{name} needs exactly one of {', '.join(SIZES)}")
    (kind,) = kinds
    keys = {"plane": ("xyz",), "mesh": ("xyz", "rpy", "scale")}.get(kind, ("xyz", "rpy"))
    fields = known_keys(entry, name, (kind, *keys), InputError)
    xyz = _numbers(fields.get("xyz", ["0"] * 3), f"xyz of {name}", "m", [3])
    rpy = _numbers(fields.get("rpy", ["0"] * 3), f"rpy of {name}", "rad", [3])
    if kind == "plane":
        normal = _numbers(fields[kind], f"the normal of {name}", "", [3])
        if not 1e-9 < abs(normal).max() < 1e9:
            raise InputError(f"the normal of {name} needs a length near 1")
        rpy = roll_pitch_yaw(turn_z_to(normal / np.linalg.norm(normal)))
        return Obstacle(name, kind, (), xyz, rpy, held=held)
    if kind == "mesh":
        if not isinstance(fields[kind], str):
            raise InputError(f"the mesh of {name} must be a file's path")
        scale = _numbers(fields.get("scale", "1"), f"scale of {name}", "", [1, 3])
        if not scale.all():
            raise InputError(f"scale of {name} must not be zero")
        mesh = read_mesh(folder / fields[kind].replace("\\", "/"), scale)
        return Obstacle(name, kind, (), xyz, rpy, held=held, mesh=mesh)
    size = _numbers(fields[kind], f"{kind} of {name}", "m", [len(SIZES[kind])])
    return Obstacle(name, kind, size, xyz, rpy, held=held)


def _numbers(value: object, what: str, unit: str, counts: Sequence[int]) -> Array:
    words = value if isinstance(value, list) else [value]
    if counts[-1] > 1 and len(words) == 1 and isinstance(words[0], str):
        words = split_values(words[0], what)  # as in a URDF, or in a side file
    if len(words) not in counts or not all(isinstance(word, str) for word in words):
        raise InputError(
            f"{what} needs {' or '.join(map(str, counts))} number(s), got {value!r:.60}"
            + comma_hint(words, counts[-1])
        )
    return np.array([parse_quantity(str(word), what, unit) for word in words])
