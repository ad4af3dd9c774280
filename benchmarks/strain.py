"""Print the worst internal effort of an R4 that is built wrong, under the loop that is named."""

import contextlib
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

import rclpy

from pkm_bringup.process import executable
from pkm_control import Drive
from pkm_control.back_ends import BackEnd
from pkm_control.gains import Timing
from pkm_control.reference import Reference
from pkm_control.ros.managed_drive import ManagedDrive
from pkm_control.ros2_control.configuration import ControlSetup
from pkm_control.ros2_control.drive_server import DriveServer
from pkm_control.servo import Servo
from pkm_planner import plan_move

from support.robots import dynamics_of
from support.stack import Program
from support.wrong_plant import strain, wrong_drive

LOOP, DYNAMICS = sys.argv[1], dynamics_of("r4")


class Chosen(ControlSetup):
    def fit(self, timing: Timing, takes_effort: bool) -> None:
        super().fit(timing, takes_effort)
        self.controller = LOOP


@contextlib.contextmanager
def under_ros2_control(drive: Drive, folder: Path) -> Iterator[Drive]:
    setup, done = Chosen(DYNAMICS, BackEnd.choose("shared_memory", DYNAMICS.robot)), False
    setup.write(folder)
    server = DriveServer(DYNAMICS, drive, setup.memory("drive"), 1.0)

    def serve() -> None:
        while not done:
            server.step()
        server.close()

    thread = threading.Thread(target=serve)
    thread.start()
    manager = [executable("controller_manager", "ros2_control_node"), "--ros-args"]
    manager += ["-r", f"__ns:={setup.namespace}", "--params-file", str(folder / "controllers.yaml")]
    try:
        with Program(manager, os.environ):
            rclpy.init()
            yield ManagedDrive(setup, folder)
    finally:
        done = True
        thread.join()


def worst_strain() -> float:
    robot, worst = DYNAMICS.robot, 0.0
    wrong = wrong_drive(robot, real_time=LOOP != "pkm")
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        drive = wrong if LOOP == "pkm" else stack.enter_context(under_ros2_control(wrong, folder))
        servo = Servo(DYNAMICS, drive)
        servo.enable()
        for target in (robot.home, (0.1, 0.1, -0.5), (-0.15, 0, -0.45), (0, -0.1, -0.55)):
            plan = plan_move(DYNAMICS, servo.target, target, 2.0)
            move = servo.start(Reference.of(DYNAMICS, plan))
            while not move.done:
                servo.step()
            assert servo.feedback and not servo.fault, servo.fault
            settled = servo.feedback.time + 1.0
            while servo.feedback.time < settled:
                servo.step()
            worst = max(worst, strain(robot, wrong.plant.tool, servo.feedback.effort))
        servo.close()
    return worst


print(worst_strain())
