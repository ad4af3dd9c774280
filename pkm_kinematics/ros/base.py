"""A node that has a robot."""

from collections.abc import Callable
from typing import Any

from pkm_core.errors import InputError
from pkm_core.ros.node import BaseNode

from ..loading import load


class RobotNode(BaseNode):
    """Its description is fixed at start-up, never taken from the network."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.robot = load(self.setting("robot", "r4", "A built-in robot's name, or a file's path"))
        if scene := self.setting("scene", "", "The scene file to start with"):
            self.robot = self.robot.in_scene(scene)
        # /tf is shared, so frames carry the namespace.
        self.frame_prefix = (self.get_namespace().strip("/") + "/").lstrip("/")
        self.base_frame = self.frame_prefix + self.robot.base_frame
        self._frames = ("", self.base_frame, self.robot.base_frame)

    def require_frame(self, frame: str) -> None:
        """Refuse a pose that is not in the base frame."""
        if frame not in self._frames:
            raise InputError(f"unknown frame {frame!r:.60}; poses are in {self.base_frame}")

    def serve(self, kind: type, name: str, handler: Callable[[Any, Any], None]) -> None:
        """Offer a service whose poses, if it takes any, are in the base frame."""

        def checked(request: object, response: object) -> None:
            self.require_frame(getattr(request, "frame_id", ""))
            handler(request, response)

        super().serve(kind, name, checked)
