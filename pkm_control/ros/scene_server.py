"""The scene lives in the controller, so an edit that has been answered holds for every motion."""

import time
from collections.abc import Callable

import numpy as np
from pkm_interfaces import msg
from pkm_interfaces.srv import EditScene, GetScene
from rclpy.duration import Duration

from pkm_core.arrays import Array
from pkm_core.errors import BusyError, InputError
from pkm_core.ros.node import LATCHED
from pkm_core.ros.waiting import Waiter
from pkm_description.scene import Scene
from pkm_dynamics import Dynamics
from pkm_dynamics.ros.base import DynamicsBase
from pkm_kinematics.robot import clearances
from pkm_kinematics.ros.scenes import TOPIC, obstacle_from, scene_message

# A node that has died acknowledges nothing, s.
_DELIVERY_TIMEOUT = 1.0


class SceneServer:
    """`coordinates` gives the pose and the rails at which the robot rests, unless it is `busy`."""

    def __init__(
        self,
        node: DynamicsBase,
        waiter: Waiter,
        coordinates: Callable[[], Array],
        busy: Callable[[], bool],
    ) -> None:
        self._node, self._waiter, self._coordinates = node, waiter, coordinates
        self._busy, self._editing = busy, False
        self._publisher = node.create_publisher(msg.Scene, TOPIC, LATCHED)
        self._use(node.dynamics)
        waiter.serve(EditScene, "edit_scene", self._edit)
        node.serve(GetScene, "get_scene", self._get)

    def _use(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        """Of the robot in the current scene."""
        self._message = scene_message(dynamics.robot.scene, time.time_ns())
        self._publisher.publish(self._message)

    def _require_rest(self) -> None:
        if self._busy():
            raise BusyError("the scene cannot change during a move; cancel it or wait for it")

    def _get(self, request: GetScene.Request, response: GetScene.Response) -> None:
        response.scene = scene = self._message
        if request.known_revision == scene.revision:
            response.scene = msg.Scene(revision=scene.revision, margin=scene.margin)

    async def _edit(
        self, request: EditScene.Request, response: EditScene.Response
    ) -> EditScene.Response:
        while self._editing:
            await self._waiter.tick()
        self._editing = True
        with self._node.reporting(response.status):
            self._node.require_frame(request.frame_id)
            self._require_rest()
            work = self._waiter.submit(self._edited, request, self._coordinates())
            dynamics = await self._waiter.result(work)
            self._require_rest()
            self._use(dynamics)
            await self._delivered()
        self._editing = False
        response.names = [each.name for each in self.dynamics.robot.scene.obstacles]
        return response

    async def _delivered(self) -> None:
        """Wait until the other nodes have the scene, so that a client's next request finds it."""
        deadline = time.monotonic() + _DELIVERY_TIMEOUT
        while not self._publisher.wait_for_all_acked(Duration()) and time.monotonic() < deadline:
            await self._waiter.tick()

    def _edited(self, request: EditScene.Request, u: Array) -> Dynamics:
        robot = self.dynamics.robot
        if len(request.margin) > 1:
            raise InputError(
                f"margin takes one value, or none to keep it; got {len(request.margin)}"
            )
        margin = request.margin[0] if request.margin else robot.scene.margin
        scene = Scene(() if request.clear else robot.scene.obstacles, margin)
        scene = scene.without(*request.remove).adding(*map(obstacle_from, request.add))
        tool = robot.description.frames(robot.solver.joint_positions(u[None])[0])[robot.tool_frame]
        for names, held, change in (
            (request.release, False, tool),
            (request.hold, True, np.linalg.inv(tool)),
        ):
            for name in names:
                if scene[name].held == held:
                    raise InputError(f"{name} is {'already' if held else 'not'} held")
                scene = scene.adding(scene[name].placed(change @ scene[name].origin, held))
        dynamics = self.dynamics.in_scene(scene)
        clearances(dynamics.robot)  # now, so that the next move does not wait for it
        return dynamics
