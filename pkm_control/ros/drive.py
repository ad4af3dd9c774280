"""The node that runs a `Drive` behind ros2_control's shared-memory hardware."""

import gc
import threading

from pkm_core.errors import InputError, PkmError
from pkm_dynamics.ros.base import DynamicsBase

from ..back_ends import BackEnd
from ..ros2_control.configuration import control_namespace
from ..ros2_control.drive_server import DriveServer
from ..ros2_control.shared_memory import memory_path


class DriveNode(DynamicsBase):
    def __init__(self) -> None:
        super().__init__("drive")
        back_end = BackEnd.choose(
            self.setting("hardware", "shared_memory", "The back end"),
            self.robot,
            self.setting("drives", "", "The drives file"),
            self.setting("plant", "", "The plant file"),
        )
        if not (served := back_end.served):
            raise InputError(f"{back_end.name} hardware is not served through shared memory")
        if served.emulated:
            self.get_logger().warning("the drives are emulated; give a drives file for real ones")
        path = memory_path(control_namespace(self.get_namespace()), "drive")
        self._server = DriveServer(self.dynamics, served.open(self.dynamics), path, served.timeout)
        self._running, self._failure = True, ""
        gc.freeze()
        self._thread = threading.Thread(target=self._loop, daemon=True)
        self._thread.start()
        self.create_timer(0.2, self._watch)

    def _loop(self) -> None:
        try:
            while self._running:
                self._server.step()
        except Exception as cause:  # a user's own drive can raise anything
            self._failure = f"the drive failed: {type(cause).__name__}: {cause}"
        finally:
            self._server.close()

    def _watch(self) -> None:
        if self._failure:
            raise PkmError(self._failure)

    def close(self) -> None:
        self._running = False
        self._thread.join(timeout=3)
