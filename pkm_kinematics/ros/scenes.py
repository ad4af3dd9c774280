"""Between a scene and its messages. A mesh travels whole: no request names a file."""

import array
from collections.abc import Callable

import numpy as np
from pkm_interfaces import msg

from pkm_core.errors import InputError
from pkm_core.ros.node import LATCHED, BaseNode, floats
from pkm_description.scene import Obstacle, Scene

TOPIC = "scene"


def scene_message(scene: Scene, revision: int) -> msg.Scene:
    """Write a scene."""
    obstacles = []
    for each in scene.obstacles:
        obstacle = msg.Obstacle(name=each.name, kind=each.kind, held=each.held)
        obstacle.size, obstacle.xyz, obstacle.rpy = floats(each.size), each.xyz, each.rpy
        if each.mesh:
            obstacle.vertices = floats(each.mesh.vertices)
            obstacle.triangles = array.array("I", each.mesh.triangles.astype(np.uint32).tobytes())
        obstacles.append(obstacle)
    return msg.Scene(revision=revision, obstacles=obstacles, margin=scene.margin)


def obstacle_from(message: msg.Obstacle) -> Obstacle:
    """Read an obstacle, or raise InputError."""
    vertices, triangles, mesh = np.array(message.vertices), np.array(message.triangles), None
    if len(vertices) % 3 or len(triangles) % 3:
        raise InputError(f"{message.name} needs three values for each vertex and each triangle")
    if len(vertices) or len(triangles):
        mesh = vertices.reshape(-1, 3), triangles.reshape(-1, 3)
    place = message.xyz, message.rpy
    return Obstacle(message.name, message.kind, message.size, *place, held=message.held, mesh=mesh)


def follow_scene(node: BaseNode, use: Callable[[Scene], None]) -> None:
    """Call `use` with the controller's scene, and again after every edit.

    An obstacle that an edit leaves alone stays the same object, so the work done for it is kept.
    """
    known: list[tuple[msg.Obstacle, Obstacle]] = []

    def read(sent: msg.Obstacle) -> Obstacle:
        return next((kept for old, kept in known if old == sent), None) or obstacle_from(sent)

    def receive(message: msg.Scene) -> None:
        with node.reporting(status := msg.Status()):
            known[:] = [(sent, read(sent)) for sent in message.obstacles]
            use(Scene([obstacle for _, obstacle in known], message.margin))
        if status.code != msg.Status.OK:
            node.get_logger().warning(f"a scene was ignored: {status.message}")

    node.create_subscription(msg.Scene, TOPIC, receive, LATCHED)
