"""What a description holds: a tree of links and joints, the loops that close it, and its roles."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError

from .frames import motion
from .ratings import Ratings

AXES = ("x", "y", "z", "roll", "pitch", "yaw")
AXIS_UNITS = dict(zip(AXES, ("m", "m", "m", "rad", "rad", "rad"), strict=True))
LOOP_KINDS = ("fixed", "revolute", "spherical", "universal", "prismatic", "cylindrical")
ORIENTATIONS = ("relative", "absolute")
GRAVITY = 9.81
DEFAULT_COLOR = (0.6, 0.63, 0.68, 1.0)


@dataclass(frozen=True, eq=False)
class Shape:
    """`size` is a box's sides, a cylinder's (radius, length), (radius,), or a mesh's scale."""

    kind: str
    size: Array
    origin: Array
    color: Array
    mesh: str = ""


@dataclass(frozen=True, eq=False)
class Link:
    """A rigid body. Its inertia is about the centre of mass, in the link's axes."""

    name: str
    mass: float
    center: Array
    inertia: Array
    shapes: tuple[Shape, ...]
    """Its visuals."""
    collisions: tuple[Shape, ...] = ()


@dataclass(frozen=True)
class Coupling:
    """A gear or belt: the weighted sum of some joints' positions equals `offset`."""

    name: str
    weights: dict[str, float]
    offset: float


@dataclass(frozen=True, eq=False)
class Joint:
    """A fixed, revolute or prismatic joint of the tree. A missing limit is infinite."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Array
    axis: Array
    lower: float
    upper: float
    effort: float
    velocity: float
    damping: float
    friction: float

    def transform(self, position: float) -> Array:
        """Place the child in the parent's frame."""
        return self.origin @ motion(self.kind, self.axis, position)


@dataclass(frozen=True, eq=False)
class Loop:
    """A joint that closes a loop. Its axis, where it has one, is z in both frames."""

    name: str
    kind: str
    parent: str
    parent_frame: Array
    child: str
    child_frame: Array


@dataclass(frozen=True, eq=False)
class Cone:
    """The largest angle between an axis in each of a ball joint's two links."""

    name: str
    parent: str
    child: str
    angle: float
    parent_axis: Array | None
    child_axis: Array | None


@dataclass(frozen=True, eq=False)
class Workspace:
    """The cylinder that a robot is meant for, centred on its home pose, and its range of yaw."""

    radius: float
    height: float
    turn: float


@dataclass(frozen=True, eq=False)
class Demo:
    """A demonstration move, timed by its duration or by its peak acceleration."""

    start: Array
    goal: Array
    duration: float | None
    acceleration: float | None


@dataclass(frozen=True, eq=False)
class Description:
    """A parsed native URDF. Links and joints are in depth-first order from the root."""

    name: str
    urdf: str
    folder: Path
    links: dict[str, Link]
    joints: dict[str, Joint]
    loops: tuple[Loop, ...]
    couplings: tuple[Coupling, ...]
    motors: tuple[str, ...]
    redundant: tuple[str, ...]
    family: str
    tool: str
    axes: tuple[str, ...]
    home: Array | None
    working_mode: Array | None
    assembly: dict[str, float]
    workspace: Workspace | None
    demo: Demo | None
    ratings: Ratings = field(default_factory=Ratings, kw_only=True)
    formats: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped_checks: frozenset[str] = frozenset()
    orientation: str = "relative"
    """Whether the pose's angles count from the tool's orientation at joint zero, or the root's."""
    rated: tuple[str, ...] = ()
    """Limits that are meant, however large: "all", or each as MOTOR/effort or MOTOR/velocity."""
    motors_from: str = ""
    """What the motors were inferred from, if the file does not mark them as such."""
    cones: tuple[Cone, ...] = ()
    exempt: frozenset[frozenset[str]] = frozenset()
    """Pairs of links that are never checked for collisions."""

    @property
    def root(self) -> str:
        """The link that everything else hangs from: the frame of poses."""
        return next(iter(self.links))

    @cached_property
    def movable(self) -> tuple[Joint, ...]:
        """The joints that have a position."""
        return tuple(joint for joint in self.joints.values() if joint.kind != "fixed")

    @cached_property
    def moving_mass(self) -> float:
        """The mass of the links that a joint moves, kg."""
        moving: set[str] = set()
        for joint in self.joints.values():
            if joint.kind != "fixed" or joint.parent in moving:
                moving.add(joint.child)
        return sum(self.links[name].mass for name in sorted(moving))

    @property
    def massless(self) -> bool:
        """Whether the links that move have no masses, or only an exporter's token ones."""
        return self.moving_mass < 1e-6

    def require_masses(self, purpose: str, payload: float = 0.0) -> None:
        """Raise DescriptionError if nothing that moves has a mass."""
        if self.massless and not payload:
            raise DescriptionError(
                f"{purpose} needs masses, and the links of {self.name} have no masses; "
                "give each an <inertial>"
            )

    @property
    def only_turns(self) -> bool:
        """Whether the pose has nothing but angles."""
        return all(AXIS_UNITS[axis] == "rad" for axis in self.axes)

    def frames(self, positions: Array | None = None) -> dict[str, Array]:
        """Place every link in the root frame, for one position a movable joint (default zero)."""
        values = iter(np.zeros(len(self.movable)) if positions is None else positions)
        placed = {self.root: np.eye(4)}
        for joint in self.joints.values():
            local = joint.origin if joint.kind == "fixed" else joint.transform(next(values))
            placed[joint.child] = placed[joint.parent] @ local
        return placed

    def chain(self, link: str) -> list[Joint]:
        """List the joints from the root down to a link."""
        return chain(self.joints, link)

    def body_of(self, link: str) -> str:
        """Name the topmost link that is rigidly joined to this one."""
        moving = [joint for joint in self.chain(link) if joint.kind != "fixed"]
        return moving[-1].child if moving else self.root


def chain(joints: dict[str, Joint], link: str) -> list[Joint]:
    """List the joints from the root down to a link, given all joints in depth-first order."""
    found: list[Joint] = []
    for joint in reversed(joints.values()):
        if joint.child == link:
            found.insert(0, joint)
            link = joint.parent
    return found


@dataclass(frozen=True, eq=False)
class Assembled:
    """A description, and joint positions that close its loops."""

    description: Description
    positions: Array
    """Of the description's movable joints."""
    size: float
    """A typical limb length, m."""
