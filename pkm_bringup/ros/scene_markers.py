"""The scene, for RViz."""

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from pkm_core.ros.node import LATCHED
from pkm_description.frames import quaternion
from pkm_description.meshes import coarsened
from pkm_description.scene import Obstacle, Scene
from pkm_kinematics.ros.base import RobotNode
from pkm_kinematics.ros.scenes import follow_scene

from ..viewer.obstacles import drawn_shape

_TYPES = {"box": Marker.CUBE, "cylinder": Marker.CYLINDER, "sphere": Marker.SPHERE}
# Each corner is a message of its own, and the node publishes nothing else while it makes them.
_MAX_TRIANGLES = 5000


def publish_scene_markers(node: RobotNode) -> None:
    """Keep `scene_markers` up to date."""
    publisher = node.create_publisher(MarkerArray, "scene_markers", LATCHED)
    drawn: dict[Obstacle, Marker] = {}

    def show(scene: Scene) -> None:
        nonlocal drawn
        drawn = {each: drawn.get(each) or _marker(node, each) for each in scene.obstacles}
        publisher.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL), *drawn.values()]))

    follow_scene(node, show)


def _marker(node: RobotNode, obstacle: Obstacle) -> Marker:
    robot, shape = node.robot, drawn_shape(node.robot, obstacle)
    marker = Marker(ns=obstacle.name, frame_locked=True)
    marker.header.frame_id = node.frame_prefix + (
        robot.tool_frame if obstacle.held else robot.base_frame
    )
    marker.color = ColorRGBA(**dict(zip("rgba", shape.color.tolist(), strict=True)))
    at, turn, scale = marker.pose.position, marker.pose.orientation, marker.scale
    at.x, at.y, at.z = shape.origin[:3, 3].tolist()
    turn.w, turn.x, turn.y, turn.z = quaternion(shape.origin).tolist()
    if obstacle.mesh:
        mesh = coarsened(obstacle.mesh, _MAX_TRIANGLES)
        corners = mesh.vertices[mesh.triangles.ravel()].tolist()
        marker.type, sides = Marker.TRIANGLE_LIST, np.ones(3)
        marker.points = [Point(x=x, y=y, z=z) for x, y, z in corners]
    else:
        marker.type, sides = _TYPES[shape.kind], shape.size
        if shape.kind != "box":
            sides = 2 * sides[[0, 0, -1]] * [1, 1, 0.5 if shape.kind == "cylinder" else 1]
    scale.x, scale.y, scale.z = sides.tolist()
    return marker
