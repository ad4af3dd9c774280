"""Have MuJoCo compile an MJCF file, with our decoding and our limits, and from local files only."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, indent, tostring

import mujoco
import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError

from .. import edit, xml
from ..validation import MAX_LINKS
from .xacro import Includes, locate

MAX_ELEMENTS = 20_000

# MuJoCo refuses a moving body without mass, and raises any mass to a bound. Less than this is none.
NO_MASS = 1e-11
_BOUNDS = {"boundmass": "1e-12", "boundinertia": "1e-14"}

# These say nothing of a mechanism, but need files, plugins or memory, or differ between versions.
_UNUSED = (
    *("option", "size", "visual", "statistic", "extension", "sensor", "keyframe", "custom"),
    *("contact", "texture", "layer", "hfield", "skin", "light", "camera", "lengthrange", "plugin"),
)
_SOFT = ("composite", "flexcomp", "flex")
_TETRAHEDRON = [0, 0, 0, 1e-3, 0, 0, 0, 1e-3, 0, 0, 0, 1e-3]


class MeshFile(NamedTuple):
    """A mesh's path, which may lead nowhere, and its scale."""

    path: str
    scale: Array


class Compiled(NamedTuple):
    """A model, and what MuJoCo's compiler does not keep."""

    model: mujoco.MjModel
    document: Element
    """The file with its includes in place."""
    meshes: dict[str, MeshFile]
    unweighed: list[str]
    """The bodies whose mass depends on a mesh that could not be read."""


def compile_mjcf(root: Element, path: Path) -> Compiled:
    """Meshes are read only where a mass or a size depends on them, so others may be missing."""
    models: dict[str, bytes] = {}
    document = _gathered(root, path, Includes(path), models)
    text = _for_mujoco(document)
    try:
        with _silenced():
            try:
                return _compile(text, models, document, read_meshes=True)
            except (ValueError, mujoco.FatalError):
                return _compile(text, models, document, read_meshes=False)
    except (ValueError, mujoco.FatalError) as cause:
        raise DescriptionError(f"MuJoCo refuses {path.name}: {_reworded(cause, text)}") from None


@contextmanager
def _silenced() -> Iterator[None]:
    """MuJoCo would print its warnings, and leave a log file in the user's folder."""
    handler = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(lambda _: None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        mujoco.set_mju_user_warning(handler)


def _gathered(root: Element, path: Path, includes: Includes, models: dict[str, bytes]) -> Element:
    """Put includes in place, make paths absolute, and add attached models to `models`."""
    folders: dict[Element, Path] = {}

    def find(reference: str, *near: Path) -> Path | None:
        return next(filter(None, (locate(reference, folder) for folder in near)), None)

    def opened(element: Element, folder: Path) -> Path:
        reference = element.get("file", "")
        if not (found := find(reference, path.parent, folder)):
            raise DescriptionError(f"{path.name}: cannot find {reference!r:.200} on this computer")
        return found

    def inline(parent: Element, folder: Path) -> list[Element]:
        children = []
        for element in parent:
            if element.tag == "include":
                with includes.reading(file := opened(element, folder)) as included:
                    children += inline(included, file.parent)
                continue
            if element.tag == "model" and parent.tag == "asset":
                with includes.reading(file := opened(element, folder)) as included:
                    text = _for_mujoco(_gathered(included, file, includes, models))
                element.set("file", name := f"attached_{len(models)}.xml")
                models[name] = text.encode()
            element[:], folders[element] = inline(element, folder), folder
            children.append(element)
        return children

    try:
        root[:] = inline(root, path.parent)
    except RecursionError:
        raise DescriptionError(f"{path.name}: its includes nest too deeply") from None
    options = {k: v for element in root.findall("compiler") for k, v in element.attrib.items()}
    directory = options.get("meshdir", options.get("assetdir", ""))
    for mesh in root.findall("asset/mesh[@file]"):
        file = Path(mesh.attrib["file"].replace("\\", "/"))
        reference = str(Path(directory, file.name if options.get("strippath") == "true" else file))
        if "://" in mesh.attrib["file"]:
            reference = mesh.attrib["file"]
        mesh.attrib.setdefault("name", file.stem)
        mesh.set("file", str(find(reference, path.parent, folders[mesh]) or reference))
    if _count(root) > MAX_ELEMENTS:
        raise DescriptionError(f"{path.name} has more than the limit of {MAX_ELEMENTS} elements")
    return root


def _count(element: Element) -> float:
    copies = xml.number(element, "count", "MJCF", 1) if element.tag == "replicate" else 1
    return 1 + max(copies, 1) * sum(map(_count, element))


def _for_mujoco(document: Element) -> str:
    """Write what MuJoCo needs of the document, one element a line."""

    def pruned(element: Element) -> Element:
        if element.tag in _SOFT:
            raise DescriptionError(f"<{element.tag}> is a soft body, and links must be rigid")
        unused = ("texture", "meshdir", "assetdir", "strippath", "fusestatic", "discardvisual")
        copy = Element(element.tag, {k: v for k, v in element.attrib.items() if k not in unused})
        if copy.tag == "geom" and copy.get("type") == "sdf":
            copy.set("type", "mesh")
        for plugin in element.findall("plugin") if element.tag == "actuator" else ():
            # Its control is no force, as a servo's is not.
            kept = {k: v for k, v in plugin.attrib.items() if k not in ("plugin", "instance")}
            plugin.tag, plugin.attrib, plugin[:] = "general", kept | {"biastype": "affine"}, []
        copy[:] = [pruned(e) for e in element if e.tag not in _UNUSED and "hfield" not in e.attrib]
        return copy

    root = pruned(document)
    bounds = Element("compiler", _BOUNDS)
    xml.add(bounds, "lengthrange", mode="none")
    root.insert(0, bounds)
    xml.add(edit.child(root, "option"), "flag", contact="disable")
    indent(root, "")
    return tostring(root, encoding="unicode")


def _compile(text: str, models: dict[str, bytes], document: Element, read_meshes: bool) -> Compiled:
    spec = mujoco.MjSpec.from_string(text, include=models)
    if len(spec.bodies) > MAX_LINKS:
        raise DescriptionError(f"{len(spec.bodies)} bodies are over the limit of {MAX_LINKS}")
    files = {m.name: MeshFile(m.file, np.array(m.scale)) for m in spec.meshes if m.file}
    readable = {n for n, (p, _) in files.items() if read_meshes and Path(p).is_absolute()}
    readable = {name for name in readable if locate(files[name].path, Path())}
    needed, unweighed = set(), []
    from_geoms = int(spec.compiler.inertiafromgeom)  # false, true or auto
    for body, geom in [(each, geom) for each in spec.bodies for geom in each.geoms]:
        weighs = from_geoms == 1 or (from_geoms == 2 and not body.explicitinertial)
        weighs = weighs and body.name != "world" and geom.mass != 0 and geom.density != 0
        if geom.meshname in readable and (weighs or geom.type != mujoco.mjtGeom.mjGEOM_MESH):
            needed.add(geom.meshname)
        elif geom.meshname in files and weighs:
            geom.density = 0
            unweighed.append(body.name or geom.meshname)
    for mesh in spec.meshes:
        if mesh.file and mesh.name not in needed:
            mesh.file, mesh.content_type, mesh.scale, mesh.uservert = "", "", [1] * 3, _TETRAHEDRON
    return Compiled(spec.compile(), document, files, unweighed)


def _reworded(cause: Exception, text: str) -> str:
    """MuJoCo counts the lines of our copy, so quote the element in place of its number."""
    lines = text.split("\n")

    def quote(match: re.Match[str]) -> str:
        number = int(match[1])
        return f": {lines[number - 1]:.160}" if 0 < number <= len(lines) else ""

    message = re.sub(r"^(XML )?Error: ", "", "; ".join(str(cause).strip().split("\n")))
    return re.sub(r",? line (\d+)", quote, re.sub(";+ *;", ";", message))[:400]
