"""The interactive markers that RViz draws: a handle with a menu, and a caption beside it."""

import textwrap
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import InteractiveMarker, InteractiveMarkerControl, Marker, MenuEntry

from pkm_core.arrays import Array
from pkm_core.errors import InputError
from pkm_description.frames import quaternion
from pkm_description.model import AXES

HANDLE, CAPTION = "handle", "caption"
# An entry's id is its place here, from 1. A slip of the mouse chooses the first, so that is Stop.
MENU = {
    "stop": "Stop",
    "reset": "Reset the fault",
    "enable": "Enable the motors",
    "home": "Move home",
    "demo": "Run the demo",
    "arch": "Move in arches",
    "avoid": "Go round obstacles",
}
_SWITCHES = ("arch", "avoid")

_Control = InteractiveMarkerControl
# A control acts along its own x axis. These turn that to x, y and z, as (w, x, y, z).
_DIRECTIONS = np.sqrt(0.5) * np.array([[1, 1, 0, 0], [1, 0, 0, 1], [1, 0, -1, 0]])
_BALL = ColorRGBA(r=0.0, g=0.85, b=0.85, a=1.0)
_PLAIN, _ALARM = ColorRGBA(r=0.15, g=0.17, b=0.2, a=1.0), ColorRGBA(r=0.85, g=0.05, b=0.05, a=1.0)


def handle(axes: Sequence[str], size: float, switches: Mapping[str, bool]) -> InteractiveMarker:
    """Give each axis an arrow or a ring. The menu has only those `switches` that are given."""
    titles = MENU | {name: f"[{'x' if on else ' '}]{MENU[name]}" for name, on in switches.items()}
    entries = [
        MenuEntry(id=number, title=title)
        for number, (name, title) in enumerate(titles.items(), 1)
        if name not in _SWITCHES or name in switches
    ]
    controls = [_ball(axes, size), *(_axis_control(axis, axes) for axis in axes)]
    return InteractiveMarker(name=HANDLE, scale=size, controls=controls, menu_entries=entries)


def _axis_control(axis: str, axes: Sequence[str]) -> InteractiveMarkerControl:
    """RViz supplies the shape. A ring turns with the angles after its own, as in a gimbal."""
    index = AXES.index(axis)
    carried = axis == "roll" or (axis == "pitch" and "yaw" in axes)
    return _Control(
        name=axis,
        description=axis,
        orientation=_quaternion(_DIRECTIONS[index % 3]),
        orientation_mode=_Control.INHERIT if carried else _Control.FIXED,
        interaction_mode=_Control.MOVE_AXIS if index < 3 else _Control.ROTATE_AXIS,
    )


def _ball(axes: Sequence[str], size: float) -> InteractiveMarkerControl:
    """It slides in a planar robot's plane, or else in the screen's."""
    ball = Marker(type=Marker.SPHERE, scale=_cube(0.35 * size), color=_BALL)
    control = _Control(name="ball", always_visible=True, markers=[ball])
    held = [index for index, axis in enumerate("xyz") if axis not in axes]
    control.interaction_mode = _Control.MENU if len(held) > 1 else _Control.MOVE_PLANE
    control.orientation_mode = _Control.FIXED if held else _Control.VIEW_FACING
    control.orientation = _quaternion(_DIRECTIONS[held[0]]) if held else Quaternion()
    return control


def caption(text: str, alarm: bool, size: float, height: float) -> InteractiveMarker:
    """A marker of its own, since a change to the handle's would pull it out of the user's hand."""
    lines = textwrap.wrap(_ascii(text), 44, max_lines=6) or ["."]
    words = Marker(type=Marker.TEXT_VIEW_FACING, text="\n".join(lines))
    words.color = _ALARM if alarm else _PLAIN
    words.scale = Vector3(x=0.45 * height, y=height, z=height)  # x is the width of a space
    # In front of the handle and under it, as the camera sees them.
    words.pose.position = Point(x=-size, z=-0.9 * size - height * (2 + len(lines) / 2))
    control = _Control(
        name="text", orientation_mode=_Control.VIEW_FACING, always_visible=True, markers=[words]
    )
    return InteractiveMarker(name=CAPTION, scale=size, controls=[control])


def _ascii(text: str) -> str:
    """RViz's font has nothing else."""
    letters = unicodedata.normalize("NFKD", " ".join(text.replace("°", " deg").split()))
    return "".join(c if " " <= c <= "~" else "?" for c in letters if not unicodedata.combining(c))


def _cube(side: float) -> Vector3:
    return Vector3(x=side, y=side, z=side)


def _quaternion(values: Array) -> Quaternion:
    return Quaternion(**dict(zip("wxyz", values.tolist(), strict=True)))


def to_pose(frame: Array) -> Pose:
    x, y, z = frame[:3, 3].tolist()
    return Pose(position=Point(x=x, y=y, z=z), orientation=_quaternion(quaternion(frame)))


def to_frame(pose: Pose) -> Array:
    """Raises InputError unless the message holds a pose."""
    p, q = pose.position, pose.orientation
    values, frame = np.array([p.x, p.y, p.z, q.x, q.y, q.z, q.w]), np.eye(4)
    if not abs(values).max() < 1e9 or abs(values[3:]).max() < 1e-6:
        raise InputError("the marker's pose needs a finite position and a unit quaternion")
    frame[:3, 3], frame[:3, :3] = values[:3], Rotation.from_quat(values[3:]).as_matrix()
    return frame
