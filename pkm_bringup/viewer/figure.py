"""Draw a robot's links in a viser scene."""

import logging
from typing import Any

import numpy as np
import viser

from pkm_core.arrays import Array
from pkm_core.errors import InputError
from pkm_description.frames import quaternion, turn_z_to
from pkm_description.meshes import Mesh, read_mesh
from pkm_description.model import Link, Shape
from pkm_kinematics import Robot


class Figure:
    """A link with nothing to draw, such as one whose mesh is missing, becomes sticks."""

    def __init__(self, scene: viser.SceneApi, robot: Robot) -> None:
        self._scene, self._description, self._size = (
            scene,
            robot.description,
            robot.solver.size,
        )
        self._frames: dict[str, viser.FrameHandle] = {}
        self._unread: list[str] = []
        bare = not any(link.shapes for link in self._description.links.values())
        for number, link in enumerate(self._description.links.values()):
            # Numbers, because a slash in a user's name would nest the scene's nodes.
            path = f"/robot/{number}"
            frame = scene.add_frame(path, show_axes=False)
            drawn = [self._draw(f"{path}/{k}", shape) for k, shape in enumerate(link.shapes)]
            if (bare or link.shapes) and not any(drawn):
                self._draw_sticks(path, link)
            if bare or link.shapes:
                self._frames[link.name] = frame
        if self._unread:
            logging.getLogger("pkm").warning(
                "%d mesh file(s) cannot be read, and are not drawn; the first: %s",
                len(set(self._unread)),
                self._unread[0],
            )
        self.show(robot.joint_positions(robot.home))

    def show(self, joints: Array) -> None:
        """Pose the robot."""
        placed = self._description.frames(joints)
        for name, handle in self._frames.items():
            handle.position, handle.wxyz = placed[name][:3, 3], quaternion(placed[name])

    def _draw(self, path: str, shape: Shape) -> bool:
        mesh = self._mesh(shape) if shape.mesh.startswith("file://") else None
        if drawn := shape.kind != "mesh" or mesh is not None:
            add_shape(self._scene, path, shape, mesh)
        return drawn

    def _mesh(self, shape: Shape) -> Mesh | None:
        try:
            return read_mesh(shape.mesh.removeprefix("file://"), shape.size)
        except InputError as cause:
            self._unread.append(str(cause))
            return None

    def _draw_sticks(self, path: str, link: Link) -> None:
        description = self._description
        ends = [joint.origin for joint in description.joints.values() if joint.parent == link.name]
        ends += [loop.parent_frame for loop in description.loops if loop.parent == link.name]
        ends += [loop.child_frame for loop in description.loops if loop.child == link.name]
        driven = any(description.joints[motor].child == link.name for motor in description.motors)
        color = np.array([0.13, 0.45, 0.8, 1] if driven else [0.62, 0.65, 0.7, 1])
        self._draw(f"{path}/hub", Shape("sphere", np.array([self._size / 35]), np.eye(4), color))
        for number, end in enumerate(ends):
            if (length := float(np.linalg.norm(end[:3, 3]))) > 1e-9:
                middle = turn_z_to(end[:3, 3] / length)
                middle[:3, 3] = end[:3, 3] / 2
                self._draw(
                    f"{path}/stick_{number}",
                    Shape("cylinder", np.array([self._size / 60, length]), middle, color),
                )


def add_shape(
    scene: viser.SceneApi, path: str, shape: Shape, mesh: Mesh | None, opacity: float | None = None
) -> viser.SceneNodeHandle:
    """Draw a primitive, or else `mesh` in the shape's place and colour."""
    look: dict[str, Any] = {
        "color": tuple(round(255 * part) for part in shape.color[:3]),
        "opacity": opacity,
        "position": shape.origin[:3, 3],
        "wxyz": quaternion(shape.origin),
    }
    if mesh:
        return scene.add_mesh_simple(path, *mesh, flat_shading=True, side="double", **look)
    if shape.kind == "box":
        return scene.add_box(path, dimensions=shape.size, **look)
    if shape.kind == "cylinder":
        return scene.add_cylinder(path, *shape.size.tolist(), **look)
    return scene.add_icosphere(path, float(shape.size[0]), subdivisions=2, **look)
