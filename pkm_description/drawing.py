"""A mechanism as MJCF and SDF give it: links placed in the world, and a graph of joints."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from pkm_core.arrays import Array

from . import xml
from .frames import transform
from .model import GRAVITY, Coupling, Link, Loop, Shape

WORLD = "world"
SPRINGS = "springs, whose joints move freely unless a side file has them under `locked`"


@dataclass(eq=False)
class Axis:
    """One freedom of a joint. Its point and direction are in the world, as drawn."""

    name: str
    kind: Literal["revolute", "prismatic"]
    point: Array
    direction: Array
    position: float = 0.0
    """What the joint reads as drawn."""
    lower: float = -math.inf
    upper: float = math.inf
    effort: float = math.inf
    velocity: float = math.inf
    damping: float = 0.0
    friction: float = 0.0
    bounds: dict[str, float] = field(default_factory=dict)
    """`min_effort` or `max_effort`, if its motor acts only one way."""

    @property
    def has_range(self) -> bool:
        """Whether its limits exclude anything. A whole turn does not."""
        if self.kind == "revolute":
            return self.upper - self.lower < 2 * math.pi - 0.01
        return math.isfinite(self.lower) or math.isfinite(self.upper)

    @property
    def is_ideal(self) -> bool:
        """Whether it has no range and no losses, which a loop could not keep."""
        return not (self.has_range or self.damping or self.friction)


@dataclass(eq=False)
class Connection:
    """A joint between two links, with its axes in order from the parent. A fixed one has none."""

    name: str
    parent: str
    child: str
    axes: list[Axis] = field(default_factory=list)
    is_ball: bool = False
    cone: float = math.inf
    """How far a ball may swing from where it is drawn."""
    is_free: bool = False
    """It only lets a body float, and is held fixed unless the robot needs it."""
    closes_loop: bool = False
    """The file says that the loop is cut here."""


@dataclass(eq=False)
class Drawing:
    """What a reader found. Its first link is the ground."""

    name: str
    links: dict[str, Link] = field(default_factory=lambda: {WORLD: massless_link(WORLD)})
    frames: dict[str, Array] = field(default_factory=lambda: {WORLD: np.eye(4)})
    """Of the links, in the world."""
    connections: list[Connection] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)
    """Those that the file gives apart from its joints. They may be open as drawn."""
    couplings: list[Coupling] = field(default_factory=list)
    """On the joints' displacements from where they are drawn."""
    motors: list[str] = field(default_factory=list)
    motors_from: str = ""
    """What the motors were inferred from, if the file does not mark them as such."""
    assembly: dict[str, float] = field(default_factory=dict)
    """Joint positions to start from, where those differ from the drawn ones."""
    exempt: list[tuple[str, str]] = field(default_factory=list)
    """The pairs of links that the file excludes from collisions."""
    left_out: dict[str, list[str]] = field(default_factory=dict)
    """For each feature that a description cannot hold, the names of what has it."""
    notes: list[str] = field(default_factory=list)

    @property
    def axes(self) -> dict[str, Axis]:
        """Every joint's axes, by name."""
        return {axis.name: axis for joint in self.connections for axis in joint.axes}

    def add_link(self, link: Link, frame: Array) -> None:
        """Add a link at its place in the world."""
        self.links[link.name], self.frames[link.name] = link, frame

    def add_frame(self, name: str, link: str, frame: Array) -> None:
        """Fix a massless link to another, so that it can be the tool or the end of a loop."""
        self.add_link(massless_link(name), frame)
        self.connections.append(Connection(f"{name}_mount", link, name))

    def rename(self, links: Mapping[str, str], axes: Mapping[str, str]) -> None:
        """Give links and axes other names, unless two would then share one."""
        link, axis = _renaming(self.links, links), _renaming(self.axes, axes)
        self.links = {link[name]: replace(v, name=link[name]) for name, v in self.links.items()}
        self.frames = {link[name]: frame for name, frame in self.frames.items()}
        self.loops = [replace(k, parent=link[k.parent], child=link[k.child]) for k in self.loops]
        self.couplings = [
            replace(coupling, weights={axis.get(n, n): w for n, w in coupling.weights.items()})
            for coupling in self.couplings
        ]
        self.motors = [axis.get(name, name) for name in self.motors]
        self.assembly = {axis.get(name, name): value for name, value in self.assembly.items()}
        for joint in self.connections:
            joint.name = axes.get(joint.name) or joint.name
            joint.parent, joint.child = link[joint.parent], link[joint.child]
            for own in joint.axes:
                own.name = axis[own.name]

    def leave_out(self, feature: str, name: str) -> None:
        """Note something that is in the file but will not be in the robot."""
        self.left_out.setdefault(feature, []).append(name)

    def note_gravity(self, gravity: Array) -> None:
        """Note a gravity that is not the default, since a description has none of its own."""
        if math.dist(gravity, (0, 0, -GRAVITY)) > 0.02:
            self.leave_out("the file's gravity, since pkm's is along -z", xml.text(gravity))


def _renaming(names: Iterable[str], wanted: Mapping[str, str]) -> dict[str, str]:
    renaming = {name: wanted.get(name) or name for name in names}
    is_sound = len(set(renaming.values())) == len(renaming)
    return renaming if is_sound else {name: name for name in renaming}


def massless_link(name: str) -> Link:
    """Make a link that is only a frame."""
    return Link(name, 0.0, np.zeros(3), np.zeros((3, 3)), ())


def ball_axes(names: Iterable[str], point: Array, rotation: Array) -> list[Axis]:
    """Stand in for a ball joint with hinges about the three columns of a rotation."""
    return [Axis(n, "revolute", point, d) for n, d in zip(names, rotation.T, strict=True)]


def free_axes(names: Iterable[str], point: Array) -> list[Axis]:
    """Stand in for a free joint with slides along the world's axes, and hinges about them."""
    names = list(names)
    slides = [Axis(n, "prismatic", point, d) for n, d in zip(names, np.eye(3), strict=False)]
    return slides + ball_axes(names[3:], point, np.eye(3))


def capsule(radius: float, length: float, origin: Array, color: Array) -> list[Shape]:
    """Build a capsule along z from the shapes that URDF has. `length` is the cylinder's."""
    ends = (origin @ transform((0, 0, z)) for z in (-length / 2, length / 2))
    return [
        Shape("cylinder", np.array([radius, length]), origin, color),
        *(Shape("sphere", np.array([radius]), end, color) for end in ends),
    ]


def ellipsoid(radii: Array, origin: Array, color: Array) -> list[Shape]:
    """Stand in for an ellipsoid with a capsule that encloses it."""
    _, middle, longest = np.sort(radii)
    along = np.eye(4)
    along[:3, :3] = np.roll(np.eye(3), int(radii.argmax()) + 1, axis=0)
    return capsule(middle, 2 * (longest - middle), origin @ along, color)
