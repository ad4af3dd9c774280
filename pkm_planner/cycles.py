"""A motion that is repeated without end: the motors' RMS loads, and the rate that they sustain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError, InputError, ThermalError
from pkm_dynamics.thermal import checks_heat, continuous_efforts, overheating

from .limits import Limits
from .profiles import Jet
from .segments import Segment

# Slowed this much, a motion's efforts are those of its weight and its dry friction.
_SLOWEST = 1024.0
_HEADROOM = 1 + 1e-6


@dataclass(frozen=True, eq=False)
class Cycle:
    """A plan, repeated. Arrays have one value a motor, and torques are at the motors' shafts."""

    period: float
    """Of one cycle as planned, s."""
    returns: bool
    """Whether the plan ends elsewhere, so that a cycle is the way there and the same way back."""
    rms_torque: Array
    rms_speed: Array
    rms_load: Array
    """The RMS torque over the continuous one; zero for a motor that has none."""
    motor_rates: Array
    """The cycles a second that each sustains when the moves are slowed; 1 / period at most."""
    pause: float
    """The rest after each cycle that would do instead of slowing, s; infinite if none would."""

    @property
    def sustainable_rate(self) -> float:
        """The cycles a second that every motor sustains; zero if no rate is low enough."""
        return float(self.motor_rates.min())


class Heating:
    """The efforts of segments in a row, of which the `free` ones may be slowed. Waits never are."""

    def __init__(
        self,
        limits: Sequence[Limits],
        segments: Sequence[Segment],
        free: Sequence[bool] | None = None,
    ) -> None:
        self._limits, self._segments, self._robot = limits, segments, limits[0].robot
        self._times = [segment.check_times(200) for segment in segments]
        self._states = [segment(time) for segment, time in zip(segments, self._times, strict=True)]
        self._free = np.array([state.velocity.any() for state in self._states])
        self._free &= True if free is None else np.array(free)
        gap = (self._states[-1].position[-1] - self._states[0].position[0]) * (
            self._robot.solver.scales
        )
        self._returns = bool(abs(gap).max() > 1e-6 * self._robot.solver.size)
        self._continuous = continuous_efforts(self._robot)
        self._mean_squares = cache(self._find_mean_squares)

    def _stretch(self, factor: float) -> Array:
        return np.where(self._free, factor, 1.0)

    def _time(self, factor: float) -> Array:
        parts = [k * time for k, time in zip(self._stretch(factor), self._times, strict=True)]
        starts = np.cumsum([0, *(part[-1] for part in parts[:-1])])
        return np.concatenate([start + part for start, part in zip(starts, parts, strict=True)])

    def _efforts(self, factor: float, direction: int = 1) -> Array:
        parts = zip(self._limits, self._states, self._stretch(factor), strict=True)
        return np.vstack(
            [each.efforts(Jet(u, direction * v / k, a / k**2)) for each, (u, v, a), k in parts]
        )

    def _mean(self, factor: float, values: Array) -> Array:
        time = self._time(factor)
        return np.asarray(np.diff(time) @ (values[1:] + values[:-1]) / (2 * time[-1]))

    def _find_mean_squares(self, factor: float) -> Array:
        ways = (1, -1) if self._returns else (1,)
        squares = np.mean([self._efforts(factor, way) ** 2 for way in ways], axis=0)
        return self._mean(factor, squares)

    def _loads(self, factor: float) -> Array:
        return np.asarray(np.sqrt(self._mean_squares(factor)) / self._continuous)

    def _period(self, factor: float) -> float:
        return float(self._time(factor)[-1] * (1 + self._returns))

    def _least_factor(self, excess: Callable[[float], float]) -> float:
        """Find the least slowing that leaves no excess, or infinity."""
        from scipy.optimize import brentq

        high = 1.0
        while excess(high) > 0:
            if (high := 2 * high) > _SLOWEST or not self._free.any():
                return np.inf
        return 1.0 if high == 1 else _HEADROOM * float(brentq(excess, high / 2, high, rtol=1e-7))

    def _sustained_factor(self, motors: list[int] | slice) -> float:
        return self._least_factor(lambda k: self._loads(k)[motors].max() - 1)

    def cycle(self) -> Cycle:
        """Report on the motion as it is."""
        robot, continuous = self._robot, self._continuous
        sheets = [robot.description.ratings.sheet(motor) for motor in robot.motors]
        factors = [self._sustained_factor([i]) for i in range(len(sheets))]
        rates = [1 / self._period(k) if k < np.inf else 0.0 for k in factors]
        parts = zip(self._limits, self._states, strict=True)
        speeds = np.vstack([each.speeds(state) for each, state in parts])

        end = self._states[0 if self._returns else -1].position[[0 if self._returns else -1]]
        holding = self._limits[0].efforts(Jet(end, 0 * end, 0 * end))[0] / continuous
        surplus, cooling = self._loads(1.0) ** 2 - 1, 1 - holding**2
        pauses = np.where(cooling > 0, surplus / np.maximum(cooling, 1e-300), np.inf)[surplus > 0]
        return Cycle(
            self._period(1.0),
            self._returns,
            np.sqrt(self._mean_squares(1.0)) / [sheet.gain for sheet in sheets],
            np.sqrt(self._mean(1.0, speeds**2)) * [sheet.gear_ratio for sheet in sheets],
            self._loads(1.0),
            np.array(rates),
            self._period(1.0) * float(pauses.max(initial=0)),
        )

    def cooled(self, repeat: bool) -> tuple[Segment, ...]:
        """Slow the free segments until no motor overheats, once or repeated, or else refuse."""

        def overheats(factor: float) -> ThermalError | None:
            return overheating(self._robot, self._time(factor), self._efforts(factor))

        factor = self._sustained_factor(slice(None)) if repeat else 1.0
        if factor == np.inf:
            raise self._unsustainable()
        if cause := overheats(factor):
            factor *= self._least_factor(lambda k: 1 if overheats(k * factor) else -1)
            if factor == np.inf:
                raise cause
        parts = zip(self._segments, self._stretch(factor), strict=True)
        return tuple(segment.with_duration(float(k) * segment.duration) for segment, k in parts)

    def _unsustainable(self) -> ThermalError:
        cycle, robot = Heating(self._limits, self._segments).cycle(), self._robot
        worst = int(np.lexsort((-cycle.rms_load, cycle.motor_rates))[0])
        sheet = robot.description.ratings.sheet(name := robot.motors[worst])
        linear = robot.description.joints[name].kind == "prismatic" and sheet.gear_ratio == 1
        torque, limit = cycle.rms_torque[worst], sheet.continuous_torque
        advice = "no rate is low enough, since holding the load takes more"
        if rate := cycle.sustainable_rate:
            advice = f"slowed, it sustains {rate:.4g} cycles a second"
        return ThermalError(
            f"repeated every {cycle.period:.4g} s: {name} needs {torque:.4g} "
            f"{'N' if linear else 'N m'} RMS, {torque - limit:.3g} over its continuous "
            f"{limit:.4g}; {advice}"
        )


def within_heat(
    limits: Sequence[Limits], segments: Sequence[Segment], free: Sequence[bool], repeat: bool
) -> tuple[Segment, ...]:
    """The gate for a whole motion. Only segments that the motors timed are `free` to be slowed."""
    robot = limits[0].robot
    if checks_heat(robot):
        return Heating(limits, segments, free).cooled(repeat)
    if repeat and np.isinf(continuous_efforts(robot)).all():
        raise DescriptionError(
            "a repeated cycle needs the motors' continuous_torque; "
            "give it under `data_sheet` in a side file"
        )
    if repeat:
        raise InputError("a repeated cycle needs the check continuous_torque, which is skipped")
    return tuple(segments)
