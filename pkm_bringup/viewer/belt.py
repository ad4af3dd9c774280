"""The belt, its parts and its places in the browser view."""

import numpy as np
import viser

from pkm_core.arrays import Array
from pkm_description.frames import quaternion
from pkm_kinematics import Robot
from pkm_planner import Conveyor

_BELT, _PART, _PLACE = (70, 74, 82), (225, 70, 50), (150, 175, 200)
_MOST_PARTS = 100


class BeltFigure:
    """A part is a cube that is gripped at its top."""

    def __init__(self, scene: viser.SceneApi, robot: Robot, conveyor: Conveyor) -> None:
        self._scene, self.conveyor = scene, conveyor
        self._side = side = min(conveyor.width / 5, robot.solver.size / 10)
        frame, thickness = conveyor.frame, side / 2
        self._turn = quaternion(frame)
        self._root = scene.add_frame("/belt", show_axes=False)
        middle = frame @ [conveyor.length / 2, 0, -side - thickness / 2, 1]
        size = conveyor.length, conveyor.width, thickness
        scene.add_box("/belt/band", _BELT, size, position=middle[:3], wxyz=self._turn)
        places = robot.coordinates.rows(np.reshape(conveyor.places, (-1, len(robot.axes))))[0]
        for k, point in enumerate(robot.solver.tool_positions(places[:_MOST_PARTS])):
            size = 1.6 * side, 1.6 * side, thickness
            below = point - [0, 0, side + thickness / 2]
            scene.add_box(f"/belt/place_{k}", _PLACE, size, position=below)
        self._cubes: list[viser.BoxHandle] = []

    def show(self, parts: Array) -> None:
        """Draw the parts, given by their tops."""
        centers = parts[:_MOST_PARTS] - self.conveyor.frame[:3, 2] * self._side / 2
        while len(self._cubes) < len(centers):
            name, size = f"/belt/part_{len(self._cubes)}", (self._side,) * 3
            self._cubes.append(self._scene.add_box(name, _PART, size, wxyz=self._turn))
        for k, cube in enumerate(self._cubes):
            cube.visible = k < len(centers)
            if cube.visible:
                cube.position = centers[k]

    def remove(self) -> None:
        self._root.remove()
