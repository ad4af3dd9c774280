"""The emulated drives' bus, with its latency and its lost frames, and the robot that they move."""

import contextlib
import math
import random
import threading
import time

import can
import numpy as np
from can.interfaces.virtual import VirtualBus

from pkm_core.arrays import Array
from pkm_core.errors import InputError
from pkm_core.files import share_directory
from pkm_description.formats.mjcf import TIME_STEP
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot
from pkm_kinematics.region import random_coordinates

from ...bus_drive import build_plant
from ...drive import DriveError
from ...drives_file import Drives
from ...gains import joint_gains
from ...homing import Home
from ...plant_file import PlantFile
from ..eds import read_eds
from .drive import Demand, EmulatedDrive

_SYNC, _HEARTBEAT = 0x80, 0x700
# The drives' position loops: their bandwidth in rad/s, and their millisecond in the plant's steps.
_POSITION_BANDWIDTH, _LOOP_STEPS = 400.0, max(round(1e-3 / TIME_STEP), 1)
_SUPERVISION_PERIOD = 0.01


class Emulator:
    """All of a robot's drives. A drive that is not energised brakes its motor.

    Simulated time advances one cycle with each SYNC, so a slow computer makes the robot slow
    rather than unstable. Only the heartbeats go by the wall clock.
    """

    def __init__(self, dynamics: Dynamics, drives: Drives, file: PlantFile | None = None) -> None:
        robot, file = dynamics.robot, file or PlantFile(dynamics.robot)
        self.faults = drives.emulation
        """The bus's latency, jitter and loss, which may be replaced at any time."""
        eds = self.faults.eds or share_directory() / "config" / "drives" / "emulated.eds"
        sheets = [read_eds(eds, axis.node) for axis in drives.axes]
        homes = [axis.home for axis in drives.axes if axis.home]
        start = _random_start(file.robot, homes, self.faults.seed) if homes else None
        self.plant = build_plant(dynamics, file, start)
        if homes and homes[0].kind == "stop":
            ends = np.sort([(home.position, -home.direction * math.inf) for home in homes])
            self.plant.add_stops(*ends.T)
        self.lost_frames = 0
        self._limits = np.minimum(robot.effort_limits, 1e6)
        self._gains = joint_gains(dynamics, _POSITION_BANDWIDTH)
        self._effort = np.zeros(len(sheets))
        self._random, self._beat_random = (random.Random(self.faults.seed + n) for n in (0, 1))
        self._period, self._time, self._cycle_start = 1 / drives.rate, 0.0, 0.0
        self._replies: list[can.Message] = []
        self._synchronising, self._synced = False, time.monotonic()
        self._lock, self._closed = threading.RLock(), threading.Event()

        self._bus = VirtualBus(drives.channel)
        # Without a rating in the file, a motor's peak is three times its rated torque.
        self.drives = [
            EmulatedDrive(
                axis,
                sheet,
                axis.rated_torque or max(round(limit / abs(axis.turns) / 3, 3), 1e-3),
                self._send,
            )
            for axis, sheet, limit in zip(drives.axes, sheets, self._limits, strict=True)
        ]
        # Answering in the sender's thread makes a late frame late by design, never by chance.
        self._bus.queue.put = self._receive  # type: ignore[method-assign, assignment]
        self._thread = threading.Thread(target=self._supervise, daemon=True)
        self._thread.start()

    def _lost(self, can_id: int) -> bool:
        # Heartbeats come by the wall clock, and would make the other losses differ between runs.
        lost = (
            self._beat_random if can_id > _HEARTBEAT else self._random
        ).random() < self.faults.loss
        self.lost_frames += lost
        return lost

    def _delay(self) -> float:
        return self.faults.latency + self._random.random() * self.faults.jitter

    def _send(self, can_id: int, data: bytes) -> None:
        if self._lost(can_id):
            return
        frame = can.Message(arbitration_id=can_id, data=data, is_extended_id=False)
        if self._synchronising:
            frame.timestamp = self._time + self._delay()
            self._replies.append(frame)
        else:
            self._bus.send(frame)

    def _receive(self, frame: can.Message, **_: object) -> None:
        with self._lock:
            # Each receiver can miss a frame by itself, as when its buffer overruns.
            listening = [
                drive
                for drive in self.drives
                if drive.powered and not self._lost(frame.arbitration_id)
            ]
            if frame.arbitration_id == _SYNC:
                self._synchronise(listening)
                return
            for drive in listening:
                drive.receive(frame.arbitration_id, bytes(frame.data), time.monotonic())

    def _synchronise(self, listening: list[EmulatedDrive]) -> None:
        self._cycle_start += self._period
        self._run_until(self._cycle_start + self._delay())
        self._synchronising = True
        for drive, position, velocity, effort in zip(
            self.drives, self.plant.position, self.plant.velocity, self._effort, strict=True
        ):
            if drive in listening:
                drive.synchronise(self._time, position, velocity, effort)
        self._synchronising = False
        # A reply that is not in before the next SYNC comes after it.
        end, replies = self._cycle_start + self._period, self._replies
        self._replies = [frame for frame in replies if frame.timestamp >= end]
        for frame in replies:
            if frame.timestamp < end:
                self._bus.send(frame)
        self._synced = time.monotonic()

    def _run_until(self, end: float) -> None:
        plant = self.plant
        braked = np.array([not drive.energised for drive in self.drives])
        plant.brake(braked)
        steps = max(round((end - self._time) / TIME_STEP), 0)
        if braked.all() and not self._is_moving():
            self._time, self._effort = self._time + steps * TIME_STEP, 0 * self._effort
            return
        while steps:
            position, velocity = plant.position, plant.velocity
            demands = [
                drive.demand(self._time, q, v) if drive.energised else Demand()
                for drive, q, v in zip(self.drives, position.tolist(), velocity, strict=True)
            ]
            efforts = [
                d.effort
                + (0 if d.position is None else p * (d.position - q) + k * (d.velocity - v))
                for d, q, v, (p, k) in zip(demands, position, velocity, self._gains.T, strict=True)
            ]
            self._effort = np.clip(efforts, -self._limits, self._limits)
            stride = (
                steps
                if all(demand.position is None for demand in demands)
                else min(steps, _LOOP_STEPS)
            )
            # A plant that became unstable restarts at home, which the master sees as a jump.
            with contextlib.suppress(DriveError):
                plant.advance(self._effort, stride * TIME_STEP)
            self._time, steps = self._time + stride * TIME_STEP, steps - stride

    def _supervise(self) -> None:
        cycles = math.ceil(_SUPERVISION_PERIOD / self._period)
        while not self._closed.wait(_SUPERVISION_PERIOD):
            with self._lock:
                now = time.monotonic()
                for drive in self.drives:
                    if drive.powered:
                        drive.supervise(now)
                # With no master, the robot still has to come to rest.
                if now > self._synced + 0.05 and self._is_stopping():
                    self._cycle_start += cycles * self._period
                    self._run_until(self._cycle_start)

    def _is_stopping(self) -> bool:
        states = {drive.state for drive in self.drives}
        return "enabled" not in states and ("quick stop" in states or self._is_moving())

    def _is_moving(self) -> bool:
        return bool(abs(self.plant.velocity).max() > 1e-4)

    def close(self) -> None:
        """Leave the bus."""
        self._closed.set()
        self._thread.join()
        self._bus.shutdown()


def _random_start(robot: Robot, homes: list[Home], seed: int) -> Array:
    """Choose where a robot with incremental encoders was left: anywhere short of hard stops."""
    for u in random_coordinates(robot, 50, np.random.default_rng(abs(seed))):
        pairs = zip(homes, robot.inverse_kinematics(u), strict=True)
        if all(h.kind != "stop" or h.direction * (q - h.position) < 0 for h, q in pairs):
            return np.asarray(u)
    raise InputError("the hard stops of home_position and home_direction shut off the workspace")
