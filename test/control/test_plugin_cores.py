"""The C++ of the ros2_control plugins, less their thin shells, on the MuJoCo plant."""

import contextlib
import ctypes
import shutil
import subprocess
import sys
import threading
import time
from ctypes import c_char_p, c_double, c_void_p

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control import DriveError
from pkm_control.gains import Timing
from pkm_control.monitor import Fault
from pkm_control.plant import Plant, SimDrive
from pkm_control.player import PlayingDrive
from pkm_control.reference import Reference
from pkm_control.ros2_control.drive_server import DriveServer, served_drive
from pkm_control.ros2_control.projected_player import ProjectedPlayer
from pkm_control.servo import Servo
from pkm_design.demonstration import plan_demonstration
from pkm_planner import plan_move

from support.robots import ROOT, dynamics_of
from support.wrong_plant import strain, wrong_drive

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="ros2_control's plugins are for Linux"),
    pytest.mark.skipif(not shutil.which("c++"), reason="there is no C++ compiler"),
]
OK, FAULT, TIMEOUT = range(3)


@pytest.fixture(scope="module")
def cores(tmp_path_factory):
    library = tmp_path_factory.mktemp("cores") / "cores.so"
    flags = "-std=c++17 -Wall -Wextra -Werror -D_GLIBCXX_ASSERTIONS -shared -fPIC -pthread"
    source = ROOT / "test" / "control" / "plugin_cores.cpp"
    subprocess.run(
        ["c++", *flags.split(), f"-I{ROOT}/plugins/include", source, "-o", library], check=True
    )
    cores = ctypes.CDLL(str(library))
    cores.follower_new.restype = cores.client_new.restype = c_void_p
    cores.last_failure.restype = c_char_p
    return cores


class FollowedPlant(PlayingDrive):
    """Steps the controller's core and a plant that, like Gazebo's, never brakes once it is on."""

    period, delay = SimDrive.period, 0.0

    def __init__(self, cores, path, robot, plant, measures_velocity=True):
        self.cores, self.plant, self.measures_velocity = cores, plant, measures_velocity
        count = len(robot.motors)
        self.core = c_void_p(cores.follower_new(bytes(path), count))
        self.effort, self.time, self.on, self.offset = np.zeros(count), 0.0, False, 0.0
        timing = Timing(self.period, self.delay)
        self.player = ProjectedPlayer(path, robot.effort_limits, np.ones(count), timing, 10.0)

    def exchange(self, command):
        plant = self.plant
        if not self.on:
            return SimDrive(plant).exchange(None)
        self.cores.follower_command(self.core, self.effort.ctypes)
        plant.step(self.effort)
        self.time += self.period
        position, velocity = plant.position + self.offset, plant.velocity
        measured = velocity.ctypes if self.measures_velocity else None
        self.cores.follower_update(self.core, c_double(self.time), position.ctypes, measured)
        return self.player.feedback()

    def enable(self, effort):
        assert self.on or self.cores.follower_activate(self.core)
        self.plant.brake(False)
        self.on = True
        return self.exchange(None)

    def halt(self):
        self.player.halt()

    def recover(self):
        pass

    wake = recover


@pytest.fixture
def servo_of(cores, tmp_path):
    drives = []

    def make(name="r4", plant=None, **options):
        dynamics = dynamics_of(name)
        plant = plant or Plant(dynamics.robot)
        drives.append(FollowedPlant(cores, tmp_path / "memory", dynamics.robot, plant, **options))
        servo = Servo(dynamics, drives[-1])
        servo.enable()
        return servo

    yield make
    for drive in drives:
        cores.follower_delete(drive.core)
    assert not list(tmp_path.iterdir())


def run(servo, seconds):
    for _ in range(round(seconds / servo.drive.period)):
        servo.step()


def begin(servo, plan):
    move = servo.start(Reference.of(servo.dynamics, plan))
    while servo.drive.player.start == np.inf:
        servo.step()
    return move


def finish(servo, move):
    while not move.done:
        servo.step()
    return move


def at_the_start_of_100_g(servo):
    plan = plan_demonstration(servo.dynamics)
    finish(servo, begin(servo, plan_move(servo.dynamics, servo.target, plan.pose[0], 0.2)))
    return plan


@pytest.mark.parametrize("measures_velocity", [True, False])
def test_the_controller_makes_100_g_with_a_heavier_plant(servo_of, measures_velocity):
    plant = Plant(dynamics_of("r4").robot, mass_error=0.1)
    servo = servo_of(plant=plant, measures_velocity=measures_velocity)
    plan = at_the_start_of_100_g(servo)
    move, errors = begin(servo, plan), []
    while not move.done:
        servo.step()
        errors.append(plant.tool - plan.at(np.array([move.elapsed])).pose[0])
    assert (servo.fault, len(errors) > 170) == (None, True)
    assert np.linalg.norm(errors, axis=1).max() < 2e-4
    assert 1e-5 < move.peak_error < 2e-4


@pytest.mark.parametrize("share", [0.0, 0.2, 0.45, 0.7, 0.97])
def test_it_brakes_at_once_and_rests_where_pkm_expects(servo_of, share):
    servo = servo_of()
    plan = at_the_start_of_100_g(servo)
    move = begin(servo, plan)
    run(servo, share * plan.duration)
    elapsed = move.elapsed
    servo.trip(Fault("stop", "stop"))
    finish(servo, move)
    run(servo, 0.05)
    assert (servo.fault.name, move.peak_error < 2e-4) == ("stop", True)
    assert_allclose(servo.drive.plant.position, servo.feedback.setpoint, atol=1e-6)
    assert_allclose(servo.drive.plant.tool, servo.target, atol=1e-5)
    assert_allclose(servo.feedback.setpoint, servo.drive.player.reference.position[-1], atol=1e-9)
    limits = servo.dynamics.robot.effort_limits
    a_millisecond_later = Reference.of(servo.dynamics, plan).braked(elapsed + 1e-3, limits)
    assert servo.target[0] <= a_millisecond_later.u[-1, 0] + 1e-9


def test_a_halt_at_speed_stops_the_robot_and_carries_it(servo_of):
    servo = servo_of()
    plan, plant = at_the_start_of_100_g(servo), servo.drive.plant
    move = begin(servo, plan.slowed(3))
    run(servo, 1.5 * plan.duration)
    where = plant.tool
    servo.trip(Fault("following_error", "blocked"))
    finish(servo, move)
    run(servo, 0.05)
    rest = plant.tool
    run(servo, 0.3)
    assert np.linalg.norm(rest - where) < 0.02
    assert_allclose(plant.tool, rest, atol=1e-6)
    servo.reset()
    servo.enable()
    finish(servo, begin(servo, plan_move(servo.dynamics, servo.target, plan.pose[0], 0.2)))
    assert_allclose(plant.tool, plan.pose[0], atol=1e-5)


def test_without_readings_it_still_commands_the_weight(servo_of):
    servo = servo_of()
    drive, robot = servo.drive, servo.dynamics.robot
    run(servo, 0.02)
    drive.offset = np.array([np.nan, 0, 0, 0])
    run(servo, 0.1)
    assert servo.fault.name == "invalid_state"
    assert_allclose(drive.plant.tool, robot.home, atol=1e-4)


def test_redundant_motors_do_not_fight_on_a_robot_that_is_built_wrong(servo_of):
    robot = dynamics_of("r4").robot
    servo = servo_of(plant=wrong_drive(robot).plant)
    finish(servo, begin(servo, plan_move(servo.dynamics, servo.target, (0.1, 0.1, -0.5), 0.3)))
    run(servo, 0.5)
    assert servo.monitor.disagreement > 1e-4
    assert strain(robot, servo.drive.plant.tool, servo.drive.effort) < 0.01


def test_it_refuses_to_start_without_a_sound_reference(cores, tmp_path):
    dynamics = dynamics_of("r4")
    drive = FollowedPlant(cores, tmp_path / "memory", dynamics.robot, None)
    held = Reference.holding(dynamics, dynamics.robot.home)
    held.effort[1, 2] = np.nan
    with pytest.raises(DriveError, match="did not take"):
        drive.player.hold(held)
    assert not cores.follower_activate(drive.core)
    cores.follower_delete(drive.core)


class Watched(SimDrive):
    """Records what is done to it, and fails or dawdles on request."""

    def __init__(self, robot):
        super().__init__(Plant(robot))
        self.calls, self.failure, self.enabling_time = [], None, 0.0

    def exchange(self, command):
        self.command = command
        if command and self.failure:
            raise self.failure
        return super().exchange(command)

    def enable(self, effort):
        time.sleep(self.enabling_time)
        self.calls.append("enable")
        return super().enable(effort)

    def halt(self):
        self.calls.append("halt")
        super().halt()


class Served:
    def __init__(self, cores, path, timeout):
        self.cores, self.dynamics = cores, dynamics_of("r4")
        robot = self.dynamics.robot
        self.drive, self.state, self.serving = Watched(robot), np.zeros(13), True
        self.weight = self.dynamics.torques(robot.home, np.zeros(3), np.zeros(3))
        self.server = DriveServer(self.dynamics, self.drive, path, timeout)
        self.thread = threading.Thread(target=self._serve)
        self.thread.start()
        self.client = c_void_p(cores.client_new(bytes(path), " ".join(robot.motors).encode()))

    def _serve(self):
        while self.serving:
            self.server.step()

    def stall(self):
        self.serving = False
        self.thread.join()

    def cycle(self, effort=None, position=(np.nan,) * 4):
        if effort is not None:
            self.cores.client_write(self.client, np.array(position).ctypes, np.array(effort).ctypes)
        return self.cores.client_read(self.client, self.state.ctypes)


@contextlib.contextmanager
def serving(cores, tmp_path, timeout=0.5):
    served = Served(cores, tmp_path / "drive", timeout)
    try:
        yield served
    finally:
        served.stall()
        cores.client_delete(served.client)
        served.server.close()
    assert served_drive(tmp_path / "drive") is None


def test_the_plant_takes_one_step_for_each_command(cores, tmp_path):
    with serving(cores, tmp_path) as served:
        alone = Plant(served.dynamics.robot)
        assert (served.cycle([np.nan] * 4), served.drive.calls) == (OK, [])
        assert (served.cycle(served.weight), served.drive.calls) == (OK, ["enable"])
        alone.brake(False)
        began = served.state[0]
        for k in range(100):
            effort = served.weight + np.sin(k / 10 + np.arange(4))
            assert served.cycle(effort) == OK
            alone.step(effort)
        assert served.state[0] - began == pytest.approx(100 * SimDrive.period)
        assert abs(alone.velocity).max() > 0.01
        assert_allclose(served.state[1:], [*alone.position, *alone.velocity, *effort], atol=1e-4)
        assert (cores.client_halt(served.client), served.drive.calls) == (1, ["enable", "halt"])


def test_a_position_drive_gets_positions(cores, tmp_path, monkeypatch):
    monkeypatch.setattr(Watched, "takes_effort", False)
    with serving(cores, tmp_path) as served:
        for _ in range(2):
            assert served.cycle([np.nan] * 4, [0.1, 0.2, 0.3, 0.4]) == OK
        command = served.drive.command
        assert ([*command.position], [*command.feed_forward]) == ([0.1, 0.2, 0.3, 0.4], [0] * 4)


def test_the_drive_brakes_without_commands_and_stays_off(cores, tmp_path):
    with serving(cores, tmp_path, timeout=0.2) as served:
        assert served.cycle(served.weight) == OK
        deadline = time.monotonic() + 10
        while "halt" not in served.drive.calls and time.monotonic() < deadline:
            time.sleep(0.01)
        assert (served.cycle(served.weight), served.drive.calls) == (FAULT, ["enable", "halt"])
        assert served_drive(tmp_path / "drive").failure().fault == "heartbeat_lost"


def test_the_plugin_gives_up_on_a_silent_drive_but_not_on_a_busy_one(cores, tmp_path):
    with serving(cores, tmp_path, timeout=0.2) as served:
        served.drive.enabling_time = 0.5
        while not served.drive.calls:
            assert served.cycle(served.weight) == OK
        served.stall()
        assert TIMEOUT in [served.cycle(served.weight) for _ in range(2)]


def test_a_drive_fault_brakes_and_lasts_until_the_hardware_is_switched_off(cores, tmp_path):
    with serving(cores, tmp_path) as served:
        served.cycle(served.weight)
        served.drive.failure = DriveError("motor_2 is too hot")
        assert served.cycle(served.weight) == FAULT
        assert cores.last_failure() == b"drive_fault: motor_2 is too hot"
        served.drive.failure = None
        assert (served.cycle(served.weight), served.drive.calls) == (FAULT, ["enable", "halt"])
        assert cores.client_halt(served.client)
        assert (served.cycle(served.weight), served.drive.calls[2:]) == (OK, ["enable"])


def test_the_plugin_refuses_other_motors(cores, tmp_path):
    with serving(cores, tmp_path):
        swapped = b"motor_2 motor_1 motor_3 motor_4"
        assert not cores.client_new(bytes(tmp_path / "drive"), swapped)
        assert b"motors, in order" in cores.last_failure()
        assert not cores.client_new(bytes(tmp_path / "absent"), swapped)
