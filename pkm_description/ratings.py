"""What motors and joints can bear, beyond the one effort and speed that a URDF gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pkm_core.arrays import Array

PEAK_TIME = 10.0


@dataclass(frozen=True, eq=False)
class DataSheet:
    """One motor. Torques and speeds are at its own shaft, and efforts are at the joint."""

    peak_torque: float = math.inf
    continuous_torque: float = math.inf
    peak_time: float = PEAK_TIME
    """How long a cold motor can give its peak torque, s."""
    curve_speeds: Array = field(default_factory=lambda: np.zeros(0))
    curve_torques: Array = field(default_factory=lambda: np.zeros(0))
    gear_ratio: float = 1.0
    """The shaft's speed over the joint's."""
    efficiency: float = 1.0
    min_effort: float = -math.inf
    max_effort: float = math.inf

    @property
    def gain(self) -> float:
        """The joint's effort for a unit of torque. Losses count against a braking motor too."""
        return self.gear_ratio * self.efficiency

    @property
    def peak_effort(self) -> float:
        return self.gain * float(min([self.peak_torque, *self.curve_torques[:1]]))

    @property
    def top_speed(self) -> float:
        """The joint's speed where the curve ends, or falls below the effort that it must keep."""
        speeds, efforts = self.curve_speeds / self.gear_ratio, self.curve_torques * self.gain
        if not len(speeds):
            return math.inf
        least = max(self.min_effort, -self.max_effort, 0)
        if efforts[-1] > least:
            return float(speeds[-1])
        k = max(int((efforts <= least).argmax()), 1)
        return float(np.interp(least, efforts[[k, k - 1]], speeds[[k, k - 1]]))

    def effort_range(self, limit: float) -> Array:
        """Return what the joint can physically give. A least tension is only a rule for control."""
        return np.clip([min(self.min_effort, 0), max(self.max_effort, 0)], -limit, limit)

    def effort_at(self, speed: Array) -> Array:
        """Return the effort that the curve allows at the joint's speeds, either way."""
        if not len(self.curve_speeds):
            return np.full(np.shape(speed), np.inf)
        shaft = self.gear_ratio * abs(speed)
        return np.asarray(self.gain * np.interp(shaft, self.curve_speeds, self.curve_torques))


@dataclass(frozen=True, eq=False)
class Ratings:
    """The data sheets by motor, and the force limits by joint or loop, N."""

    sheets: dict[str, DataSheet] = field(default_factory=dict)
    forces: dict[str, float] = field(default_factory=dict)

    def sheet(self, motor: str) -> DataSheet:
        """Return a motor's sheet, which is blank if it has none."""
        return self.sheets.get(motor, _BLANK)

    def bounds(self, motors: Sequence[str], limits: Array) -> Array:
        """Return the lower and upper efforts, (motors, 2), within ± the limits."""
        stated = [(sheet.min_effort, sheet.max_effort) for sheet in map(self.sheet, motors)]
        return np.clip(np.reshape(stated, (-1, 2)), -limits[:, None], limits[:, None])


_BLANK = DataSheet()
