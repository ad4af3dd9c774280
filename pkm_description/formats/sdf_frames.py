"""SDF's scopes and frames: put nested and included models in one table, and place its entries."""

import os
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError, unknown

from .. import xml
from ..drawing import WORLD
from ..frames import from_quaternion, transform
from ..validation import MAX_LINKS
from .xacro import Includes, locate, read_xml

MODEL = "__model__"
_FRAMES = ("link", "joint", "frame", "model")
_SEARCH_PATHS = (
    "GZ_SIM_RESOURCE_PATH",
    "IGN_GAZEBO_RESOURCE_PATH",
    "GAZEBO_MODEL_PATH",
    "SDF_PATH",
)


@dataclass(frozen=True, eq=False)
class Entry:
    """A link, joint, frame, model or plugin, and what its names and paths are relative to."""

    element: Element
    name: str
    """With its scope, as in arm::elbow."""
    model: "Entry | None"
    scope: str
    """What the names that it declares begin with, if it is a model. Else its model's."""
    folder: Path
    version: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.element.tag} {self.element.get('name', '')!r}"


def text_of(element: Element | None, path: str) -> str:
    """Read a child's text, which is empty if the child is missing."""
    return "" if element is None else element.findtext(path, "").strip()


def is_true(text: str | None) -> bool:
    """Read one of SDF's switches."""
    return (text or "").strip().lower() in ("true", "1")


def pose_of(element: Element, owner: str) -> Array:
    """Read an element's <pose>, whatever it is relative to."""
    pose, text, what = element.find("pose"), text_of(element, "pose"), f"{owner}: <pose>"
    if pose is None or not text:
        return np.eye(4)
    if pose.get("rotation_format", "").strip().lower() == "quat_xyzw":
        values = xml.numbers(text, what, 7)
        if np.linalg.norm(values[3:]) < 1e-9:
            raise DescriptionError(f"{what} has a quaternion of zero length")
        return from_quaternion(values[:3], np.roll(values[3:], 1))
    values = xml.numbers(text, what, 6)
    angles = np.radians(values[3:]) if is_true(pose.get("degrees")) else values[3:]
    return transform(values[:3], angles)


def find_file(uri: str, folder: Path, inside: str = "") -> Path | None:
    """Look on Gazebo's search paths and near the file. A web address is never fetched."""
    uri = f"{uri.rstrip('/')}/{inside}" if inside else uri
    if uri.startswith("model://"):
        listed = [part for key in _SEARCH_PATHS for part in os.getenv(key, "").split(os.pathsep)]
        folders = [Path(part) for part in listed if part]
        for searched in [*folders, folder / "models", folder.parent / "models"]:
            if os.path.isfile(path := searched / uri.removeprefix("model://")):
                return path.resolve()
        uri = uri.replace("model", "package", 1)
    # A file that every model has must be found in a folder of the right name.
    return locate(uri, folder, keep=2 if inside else 1)


class Frames:
    """Everything in one model, with its nested models. Poses are in the world, as drawn."""

    def __init__(self, root: Element, path: Path) -> None:
        self.entries: list[Entry] = []
        self._named: dict[str, Entry] = {}
        self._poses: dict[Entry, Array | None] = {}
        self._includes = Includes(path)
        self.model = self._add_robot(root, path)

    def _add_robot(self, root: Element, path: Path) -> Entry:
        """A world holds scenery too, so take its one model that has joints."""
        found = []
        for element in root.findall("model") + root.findall("world/*"):
            self.entries, self._named = [], {}
            uri = text_of(element, "uri")
            if element.tag == "model" or (
                element.tag == "include" and _model_file(uri, path.parent)
            ):
                self._add(element, None, path.parent, _version(root))
                if any(joint.element.get("type") != "fixed" for joint in self.all("joint")):
                    found.append((self.entries, self._named))
        if len(found) != 1:
            names = ", ".join(entries[0].element.get("name", "") for entries, _ in found)
            uris = [text_of(include, "uri") for include in root.findall("world/include")]
            missing = [uri for uri in uris if not _model_file(uri, path.parent)]
            raise DescriptionError(
                f"{path.name} must hold one model with moving joints, but has {names or 'none'}"
                + f"; not on this computer: {', '.join(missing):.300}" * bool(missing and not found)
            )
        self.entries, self._named = found[0]
        return self.entries[0]

    def _add(
        self, element: Element, model: Entry | None, folder: Path, version: tuple[int, ...]
    ) -> None:
        if element.tag == "include":
            self._add_include(element, model, folder)
            return
        own = element.get("name", "").strip()
        if not own and element.tag in ("link", "joint", "frame"):
            raise DescriptionError(f"a <{element.tag}> has no name")
        scope = model.scope if model else ""
        name = scope + own
        if element.tag == "model" and model and not is_true(element.get("merge")):
            scope = f"{name}::"
        entry = Entry(element, name, model, scope, folder, version)
        self.entries.append(entry)
        if len(self.entries) > 4 * MAX_LINKS:
            raise DescriptionError(f"the model has more than the limit of {4 * MAX_LINKS} parts")
        if element.tag in _FRAMES and model:
            self._declare(entry)
        for child in element if element.tag == "model" else ():
            if child.tag in (*_FRAMES, "include", "plugin", "ros2_control"):
                self._add(child, entry, folder, version)

    def _declare(self, entry: Entry) -> None:
        """Before SDF 1.7 a joint could share a link's name, which then means the link."""
        tags = [other.element.tag for other in self.entries if other.name == entry.name]
        if (count := tags.count(entry.element.tag)) > 1 and entry.element.tag != "model":
            raise DescriptionError(
                f"{count} <{entry.element.tag}> elements are named {entry.name!r}"
            )
        if entry.element.tag == "link" or entry.name not in self._named:
            self._named[entry.name] = entry

    def _add_include(self, include: Element, model: Entry | None, folder: Path) -> None:
        uri = text_of(include, "uri")
        if not (file := _model_file(uri, folder)):
            raise DescriptionError(
                f"cannot find {uri!r:.200} on this computer, and nothing is downloaded; "
                f"put it beside the file or on {_SEARCH_PATHS[0]}"
            )
        with self._includes.reading(file) as root:
            if (included := root.find("model")) is None:
                raise DescriptionError(f"{file} is included, but holds no SDF <model>")
            for key in ("name", "placement_frame"):
                if text_of(include, key):
                    included.set(key, text_of(include, key))
            included.set("merge", include.get("merge", ""))
            # The first <pose> is the one that is read.
            included[:0] = include.findall("pose") + include.findall("plugin")
            self._add(included, model, file.parent, _version(root))

    def all(self, tag: str) -> list[Entry]:
        """List the entries of one kind, in the file's order."""
        return [entry for entry in self.entries if entry.element.tag == tag]

    def find(self, name: str, model: Entry | None, user: Entry) -> Entry | None:
        """Look a name up as a model's contents would. None is the world."""
        if model is None:
            return None
        if name == MODEL:
            return model
        name = name.removesuffix(f"::{MODEL}")
        # Gazebo Classic also took names that begin with the model's own.
        own = f"{model.element.get('name')}::"
        for candidate in (model.scope + name, model.scope + name.removeprefix(own)):
            if candidate in self._named:
                return self._named[candidate]
        if name == WORLD:
            return None
        raise DescriptionError(f"{user}: {unknown('link or frame', name, self._named)}")

    def end(self, joint: Entry, side: str) -> Entry | None:
        """Return what a joint names as its parent or its child."""
        if not (name := text_of(joint.element, side)):
            raise DescriptionError(f"{joint} needs a <{side}>")
        return self.find(name, joint.model, joint)

    def link_of(self, entry: Entry | None) -> Entry | None:
        """Return the link that a frame moves with."""
        seen = set()
        while entry and entry.element.tag != "link":
            if entry in seen:
                raise DescriptionError(f"{entry} is attached to itself, through other frames")
            seen.add(entry)
            if entry.element.tag == "joint":
                entry = self.end(entry, "child")
            elif entry.element.tag == "frame":
                entry = self.find(entry.element.get("attached_to") or MODEL, entry.model, entry)
            elif canonical := entry.element.get("canonical_link"):
                entry = self.find(canonical, entry, entry)
            else:
                inside = (e for tag in ("link", "model") for e in self.all(tag) if e.model is entry)
                entry = next(inside, None)
        return entry

    def pose(self, entry: Entry | None) -> Array:
        """Place a frame in the world."""
        if entry is None:
            return np.eye(4)
        if entry not in self._poses:
            self._poses[entry] = None
            self._poses[entry] = self._place(entry)
        if (pose := self._poses[entry]) is None:
            raise DescriptionError(f"the pose of {entry} is relative to itself, through others")
        return pose

    def _place(self, entry: Entry) -> Array:
        element, default = entry.element, MODEL
        if element.tag == "joint":
            default = text_of(element, "child") or MODEL
        elif element.tag == "frame":
            default = element.get("attached_to") or MODEL
        pose = self.pose_within(element, entry, self.find(default, entry.model, entry))
        if element.tag == "model" and (placed := element.get("placement_frame")):
            # The pose is that of a frame inside, so find that with the model at the origin.
            outer, self._poses = self._poses, {entry: np.eye(4)}
            pose = pose @ np.linalg.inv(self.pose(self.find(placed, entry, entry)))
            self._poses = outer
        return pose

    def pose_within(self, element: Element, owner: Entry, default: Entry | None) -> Array:
        """Place a part of `owner` in the world. Its pose may be relative to `default`."""
        pose = element.find("pose")
        name = "" if pose is None else pose.get("relative_to") or pose.get("frame", "")
        base = self.find(name.strip(), owner.model, owner) if name.strip() else default
        return self.pose(base) @ pose_of(element, str(owner))


def _version(root: Element) -> tuple[int, ...]:
    parts = root.get("version", "").strip().split(".")
    known = all(part.isascii() and part.isdigit() and len(part) < 4 for part in parts)
    if not known or parts[0] != "1":
        raise DescriptionError(f'<sdf> needs a version such as "1.9", got {".".join(parts)!r:.20}')
    return tuple(map(int, parts))


def _model_file(uri: str, folder: Path) -> Path | None:
    """An include names a file, or a folder whose model.config names one."""
    if config := find_file(uri, folder, "model.config"):
        names = [(e.text or "").strip() for e in read_xml(config).findall("sdf")]
        if names and (file := locate(names[-1], config.parent)):
            return file
    return find_file(uri, folder, "model.sdf") or find_file(uri, folder)
