"""The marker node: a handle in RViz that moves the robot through `move`.

It speaks the protocol of the interactive_markers package, which has no wheel.
"""

from dataclasses import dataclass

import numpy as np
from pkm_interfaces.msg import ControllerStatus, Status
from std_msgs.msg import Header
from visualization_msgs.msg import (
    InteractiveMarker,
    InteractiveMarkerFeedback,
    InteractiveMarkerPose,
    InteractiveMarkerUpdate,
)
from visualization_msgs.srv import GetInteractiveMarkers

from pkm_core.arrays import Array
from pkm_core.ros.waiting import Waiter
from pkm_kinematics.poses import frame_of_pose, pose_of_frame
from pkm_kinematics.ros.base import RobotNode

from . import marker_shapes as shapes
from .console import Console, Outcome

_HINT = "Drag to move. Right-click for the menu."
# A shorter drag is a click with an unsteady hand. In sizes of the handle, or radians.
_LEAST_DRAG = 0.02
_QUEUE = 100  # as RViz's own


@dataclass
class _Drag:
    client: str
    pressed_at: Array
    """The handle's frame."""
    start: Array
    pose: Array


class MarkerNode(RobotNode):
    """Only the release of a drag, or a choice from the menu, moves the robot."""

    def __init__(self) -> None:
        super().__init__("marker")
        waiter, solver = Waiter(self), self.robot.solver
        self._console = Console(self, waiter)
        # A ring must clear the travelling plate, or it cannot be picked.
        self._size = (0.3 if set(self.robot.axes) <= set("xyz") else 0.55) * solver.size
        self._switches = {"arch": False, "avoid": False}
        if not self._console.can_arch:
            del self._switches["arch"]
        # Without a stamp RViz keeps the markers in this frame, and answers in it.
        self._header = Header(frame_id=self.base_frame)
        self._drag: _Drag | None = None
        self._requested: Array | None = None
        self._target, self._tool = solver.home, solver.tool_positions(solver.home[None])[0]
        self._outcome = self._condition = Outcome()
        self._sequence, self._shown = 0, Outcome(_HINT)
        self._updates = self.create_publisher(InteractiveMarkerUpdate, "target/update", _QUEUE)
        self.create_service(GetInteractiveMarkers, "target/get_interactive_markers", self._list)
        self.create_subscription(
            InteractiveMarkerFeedback,
            "target/feedback",
            self._on_feedback,
            _QUEUE,
            callback_group=waiter.group,
        )
        self.create_subscription(ControllerStatus, "controller_status", self._on_status, 1)

    def _pose(self) -> Array:
        """The handle waits where it was released, and otherwise follows the robot's target."""
        return self._target[: len(self.robot.axes)] if self._requested is None else self._requested

    def _placed(self, marker: InteractiveMarker) -> InteractiveMarker:
        marker.header = self._header
        marker.pose = shapes.to_pose(frame_of_pose(self.robot.axes, self._pose(), self._tool))
        return marker

    def _handle(self) -> InteractiveMarker:
        return self._placed(shapes.handle(self.robot.axes, self._size, self._switches))

    def _caption(self) -> InteractiveMarker:
        height = 0.06 * self.robot.solver.size
        return self._placed(shapes.caption(*self._shown, self._size, height))

    def _list(
        self, _: GetInteractiveMarkers.Request, response: GetInteractiveMarkers.Response
    ) -> GetInteractiveMarkers.Response:
        response.sequence_number = self._sequence
        response.markers = [self._handle(), self._caption()]
        return response

    def _publish(self, menu: bool = False) -> None:
        """RViz holds back a new pose until a drag is over, but not a whole new marker."""
        shown = self._outcome if self._outcome.failed else self._condition
        shown = shown if shown.text else Outcome(self._outcome.text or _HINT)
        reworded, self._shown = shown != self._shown, shown
        self._sequence += 1
        update = InteractiveMarkerUpdate(
            type=InteractiveMarkerUpdate.UPDATE, seq_num=self._sequence
        )
        update.markers = [self._handle()] if menu else []
        update.markers += [self._caption()] if reworded else []
        pose = self._placed(InteractiveMarker()).pose
        update.poses = [
            InteractiveMarkerPose(header=self._header, pose=pose, name=name)
            for name in (shapes.HANDLE, shapes.CAPTION)
        ]
        self._updates.publish(update)

    def _on_status(self, status: ControllerStatus) -> None:
        target, condition = np.array(status.target), _condition(status)
        if target.shape != self._target.shape or not np.isfinite(target).all():
            return
        moved = abs(target - self._target).max() > 1e-6
        if not moved and condition == self._condition:
            return
        # An outcome is out of date once the robot's state changes, or someone else moves it.
        if self._requested is None and (condition != self._condition or status.state == "moving"):
            self._outcome = Outcome()
        tool = self.robot.solver.tool_positions(target[None])[0]
        self._tool = tool if np.isfinite(tool).all() else self._tool
        self._target, self._condition = target, condition
        self._publish()

    async def _on_feedback(self, feedback: InteractiveMarkerFeedback) -> None:
        if feedback.marker_name != shapes.HANDLE:
            return
        with self.reporting(status := Status()):
            if feedback.event_type == feedback.MENU_SELECT:
                await self._choose(dict(enumerate(shapes.MENU, 1)).get(feedback.menu_entry_id))
            elif (pose := self._follow(feedback)) is not None:
                await self._move(pose)
        if status.code != Status.OK:
            self._drag = self._requested = None
            self._report(Outcome(status.message, failed=True))

    def _follow(self, feedback: InteractiveMarkerFeedback) -> Array | None:
        """Track a drag, and return its pose when it is released.

        RViz also reports a release without a press, at a double click or a change of focus.
        """
        pressed, drag = feedback.event_type == feedback.MOUSE_DOWN, self._drag
        if not pressed and (drag is None or drag.client != feedback.client_id):
            return None
        self.require_frame(feedback.header.frame_id)
        frame = shapes.to_frame(feedback.pose)
        if pressed or drag is None:
            self._drag = drag = _Drag(feedback.client_id, frame, self._pose(), self._pose())
        drag.pose = pose_of_frame(self.robot.axes, drag.pose, frame)
        if feedback.event_type != feedback.MOUSE_UP:
            return None
        self._drag = None
        if abs((frame - drag.pressed_at) / [1, 1, 1, self._size]).max() > _LEAST_DRAG:
            # No mouse is finer, and a refusal quotes these numbers.
            return np.where(drag.pose == drag.start, drag.start, drag.pose.round(4))
        self._publish()
        return None

    async def _choose(self, entry: str | None) -> None:
        if entry in ("stop", "reset", "enable"):
            self._report(await self._console.call(entry))
        elif entry == "home":
            await self._move(self.robot.home)
        elif entry == "demo":
            await self._move(self._pose(), "demo")
        elif entry in self._switches:
            self._switches[entry] = not self._switches[entry]
            self._publish(menu=True)

    async def _move(self, pose: Array, kind: str = "") -> None:
        kind = kind or ("arch" if self._switches.get("arch") else "line")
        self._requested = pose
        self._report(Outcome("Moving..."))
        if outcome := await self._console.move(kind, pose, self._switches["avoid"]):
            self._requested = None
            self._report(outcome)

    def _report(self, outcome: Outcome) -> None:
        if outcome.failed:
            self.get_logger().warning(outcome.text)
        self._outcome = outcome
        self._publish()


def _condition(status: ControllerStatus) -> Outcome:
    """Say what keeps the robot from moving, if anything does."""
    if status.fault:
        return Outcome(f"Fault: {status.message or status.fault}", failed=True)
    return Outcome("The motors are off. Right-click to enable them." * (status.state == "disabled"))
