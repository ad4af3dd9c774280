"""Draw obstacles and held objects in a viser scene."""

import viser

from pkm_core.arrays import Array
from pkm_description.frames import quaternion
from pkm_description.scene import Obstacle, Scene
from pkm_kinematics import Robot

from .figure import add_shape
from .obstacles import drawn_shape


class SceneFigure:
    """Held objects hang from a frame that follows the tool."""

    def __init__(self, scene: viser.SceneApi, robot: Robot) -> None:
        self._scene, self._robot = scene, robot
        self._tool = scene.add_frame("/held", show_axes=False)
        self._handles: list[viser.SceneNodeHandle] = []
        self._holding = False

    def draw(self, scene: Scene) -> None:
        """Replace what is drawn."""
        for handle in self._handles:
            handle.remove()
        # Numbers, because a slash in a user's name would nest the scene's nodes.
        self._handles = [
            self._add(f"/{'held' if each.held else 'obstacles'}/{number}", each)
            for number, each in enumerate(scene.obstacles)
        ]
        self._holding = any(each.held for each in scene.obstacles)

    def show(self, joints: Array) -> None:
        """Carry the held objects along."""
        if self._holding:
            tool = self._robot.description.frames(joints)[self._robot.tool_frame]
            self._tool.position, self._tool.wxyz = tool[:3, 3], quaternion(tool)

    def _add(self, path: str, obstacle: Obstacle) -> viser.SceneNodeHandle:
        shape = drawn_shape(self._robot, obstacle)
        opacity = None if obstacle.held else float(shape.color[3])
        return add_shape(self._scene, path, shape, obstacle.mesh, opacity)
