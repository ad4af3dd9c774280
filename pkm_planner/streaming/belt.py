"""A conveyor: its set-up, its travel, and the parts on it."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_number, as_vector, require_finite
from pkm_core.errors import DescriptionError, InputError, NotReadyError
from pkm_description.frames import transform
from pkm_kinematics import Robot

from ..reachability import require_reachable
from ..requests import poses
from .steps import Switch, check_switch

# The speed is fitted to the readings of this long, and none for so long is no encoder, s.
_FITTED, _SILENCE = 0.012, 0.25


@dataclass(frozen=True)
class Conveyor:
    """A belt, and what to do with its parts. Conveyor.msg describes the fields."""

    xyz: ArrayLike
    length: float
    width: float
    places: ArrayLike
    rpy: ArrayLike = (0.0, 0.0, 0.0)
    speed: float = 0.0
    height: float = 0.025
    output: str = ""
    lead: float = 0.0
    grip_time: float = 0.0
    release_time: float = 0.0
    mass: float = 0.0

    @cached_property
    def frame(self) -> Array:
        return transform(as_vector(self.xyz, "xyz", "xyz"), as_vector(self.rpy, "rpy", "rpy"))

    def direction(self, robot: Robot) -> Array:
        """Return what a metre of travel adds to the robot's coordinates."""
        along = dict(zip("xyz", self.frame[:3, 0].tolist(), strict=True))
        return np.array([along.get(axis, 0.0) for axis in robot.axes] + [0.0] * _rails(robot))

    def check(self, robot: Robot) -> None:
        """Raise why this robot cannot serve this belt, if it cannot."""
        if "z" not in robot.axes or np.linalg.norm(self.direction(robot)) < 1 - 1e-6:
            raise DescriptionError(f"{robot.name} cannot both lift a part and follow this belt")
        for name in ("length", "width", "height"):
            as_number(getattr(self, name), name, positive=True)
        for name in ("speed", "lead", "grip_time", "release_time", "mass"):
            if as_number(getattr(self, name), name) > 100 and name != "mass":
                raise InputError(f"{name} must be 100 at most, got {getattr(self, name):g}")
        if self.output:
            check_switch(Switch(self.output, lead=self.lead))
        elif self.lead:
            raise InputError("a lead needs an output")
        places = poses(self.places, "places", robot)
        if not len(places):
            raise InputError("places needs a pose to put the parts at")
        require_finite(places, "places")
        for place in places:
            require_reachable(robot, robot.coordinates.vector(place, "places"), "the place")


def _rails(robot: Robot) -> int:
    return len(robot.redundant_motors)


class Travel(NamedTuple):
    """How far a belt had run at some time, and how fast it went then."""

    time: float
    distance: float
    speed: float

    def at(self, time: float) -> float:
        return self.distance + self.speed * (time - self.time)


class Encoder:
    """Takes a belt's positions, its speeds, or both; or else the belt has a constant `speed`."""

    def __init__(self, speed: float, time: float) -> None:
        self._constant = Travel(time, 0.0, speed) if speed else None
        self._readings: deque[Travel] = deque(maxlen=2000)

    def add(self, time: float, position: float | None, speed: float | None) -> None:
        """Take a reading. One that is no later than the last is dropped."""
        given = [value for value in (position, speed) if value is not None]
        require_finite(np.array([time, *given]), "the belt's reading")
        readings = self._readings
        if not given:
            raise InputError("the belt's reading needs a position or a velocity")
        if readings and time <= readings[-1].time:
            return
        if position is None:
            last = readings[-1] if readings else Travel(time, 0.0, given[0])
            position = last.distance + (last.speed + given[0]) / 2 * (time - last.time)
        readings.append(Travel(time, position, np.nan if speed is None else speed))

    def travel(self, now: float) -> Travel:
        """Return the newest estimate, or raise NotReadyError without recent readings."""
        if self._constant:
            return self._constant
        readings = self._readings
        if len(readings) < 2 or readings[-1].time < now - _SILENCE:
            raise NotReadyError(f"the belt topic has had no readings for {_SILENCE:g} s")
        if np.isfinite(readings[-1].speed):
            return readings[-1]
        count = 2
        while count < len(readings) and readings[-count - 1].time > readings[-1].time - _FITTED:
            count += 1
        time, distance, _ = np.array([readings[-k] for k in range(1, count + 1)]).T
        since = time - time.mean()
        return Travel(time.mean(), distance.mean(), since @ distance / (since @ since))

    def distance_at(self, time: float, now: float) -> float:
        """Return how far the belt had run when a part was seen."""
        travel = self.travel(now)
        if self._constant or time >= self._readings[-1].time:
            return travel.at(time)
        if time < self._readings[0].time:
            raise InputError("the part's stamp is older than the belt's readings")
        times, distances, _ = np.array(self._readings).T
        return float(np.interp(time, times, distances))
