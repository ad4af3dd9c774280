"""Simulated drives on a bus: late, lagging, and as coarse as their encoders."""

from collections import deque

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics

from .drive import Command, Drive, Feedback
from .gains import Timing
from .plant import Plant
from .plant_file import PlantFile
from .rate_limiter import RateLimiter


def build_plant(dynamics: Dynamics, file: PlantFile, start: Array | None = None) -> Plant:
    """Build the true robot, with the model's payload and gravity, at home or at `start`."""
    plant = Plant(file.robot, dynamics.payload, file.mass_error, dynamics.gravity, start)
    plant.set_losses(file.friction, file.damping)
    plant.torque_lag = file.torque_lag
    return plant


class BusDrive(Drive):
    """Torque drives on the plant. With encoders, a velocity is only a difference of two counts."""

    resolution: Array

    def __init__(self, plant: Plant, file: PlantFile, real_time: bool = False) -> None:
        self.plant, self.period, self.resolution = plant, 1 / file.rate, file.resolution
        self.delay = file.delay if file.timing_known else self.period
        self.torque_lag = file.torque_lag if file.timing_known else 0.0
        cycles, self._fraction = Timing(self.period, file.delay).split_delay()
        self._off = np.zeros(len(plant.position))
        self._on_the_way = deque([self._off] * (cycles + 2), maxlen=cycles + 2)
        self._rate_limiter = RateLimiter(0.002) if real_time else None
        self._coarse = bool(self.resolution.any())
        self._last = Feedback(0.0, self._read(), self._off, self._off)

    def _read(self) -> Array:
        position, step = self.plant.position, self.resolution
        return np.rint(position / step) * step if self._coarse else position

    def exchange(self, command: Command | None) -> Feedback:
        plant, last, efforts = self.plant, self._last, self._on_the_way
        efforts.append(self._off if command is None else command.effort)
        # A braked robot at rest needs no computing.
        if command or last.effort.any() or abs(plant.velocity).max() > 1e-4:
            plant.advance(efforts[0], self._fraction)
            plant.advance(efforts[1], self.period - self._fraction)
        position = self._read()
        velocity = (position - last.position) / self.period if self._coarse else plant.velocity
        self._last = Feedback(last.time + self.period, position, velocity, plant.effort)
        if self._rate_limiter:
            self._rate_limiter.wait(self.period)
        return self._last

    def _apply_at_once(self, effort: Array) -> None:
        self._on_the_way.extend([effort] * len(self._on_the_way))
        self.plant.effort = effort

    def enable(self, effort: Array) -> Feedback:
        self._apply_at_once(effort)
        self.plant.brake(False)
        return self.exchange(Command(self._last.position, effort, effort))

    def halt(self) -> None:
        self._apply_at_once(self._off)
        self.plant.brake(True)

    def set_payload(self, mass: float) -> None:
        self.plant.set_payload(mass)
