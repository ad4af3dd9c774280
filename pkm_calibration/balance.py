"""The equations of motion along a log, with both sides through the same low-pass filter.

Then the encoders' steps and the ripple of held commands drop out, and nothing is shifted in time.
"""

from collections.abc import Iterator

import numpy as np
from scipy.fft import next_fast_len
from scipy.interpolate import CubicSpline

from pkm_core.arrays import Array
from pkm_core.errors import InputError
from pkm_dynamics import Dynamics
from pkm_dynamics.model import SLIP_SPEED

from .bodies import Body, regressor
from .logs import Log

MIN_CYCLES = 100
# Longer runs, and their rows, are taken in pieces.
_LONGEST_RUN, _LONGEST_BLOCK = 20_000, 600
# The motion is smoothed at this many times the band that is fitted.
_SMOOTHING, _KEPT_POWER = 4.0, 0.98


def split_runs(log: Log) -> tuple[list[Log], float]:
    """Split a log at its gaps into runs on an even grid, and return the cycle too."""
    steps = np.diff(log.time)
    usual = np.median(steps) if len(steps) else 1.0
    parts = np.split(np.arange(len(log.time)), np.flatnonzero(steps > 3.5 * usual) + 1)
    if not (parts := [rows for rows in parts if len(rows) >= MIN_CYCLES]):
        raise InputError(f"too little data: a log needs {MIN_CYCLES} cycles or more without a gap")
    regular = abs(steps / usual - 1) < 0.5
    if regular.mean() < 0.9 or not 5e-5 / 1.01 <= usual <= 0.02 * 1.01:
        raise InputError("a log needs a row for each cycle, at an even rate from 50 Hz to 20 kHz")
    period, runs = float(steps[regular].mean()), []
    for rows in (x for part in parts for x in np.array_split(part, 1 + len(part) // _LONGEST_RUN)):
        time = log.time[rows] - log.time[rows[0]]
        grid = period * np.arange(int(time[-1] / period + 1e-3) + 1)
        effort = np.column_stack([np.interp(grid, time, each) for each in log.effort[rows].T])
        runs.append(Log(grid, CubicSpline(time, log.position[rows])(grid), effort))
    return runs, period


class _Spectrum:
    """Signals along their first axis, mirrored so that they join up."""

    def __init__(self, values: Array, period: float) -> None:
        self._count, self._length = len(values), next_fast_len(2 * len(values), real=True)
        rest = np.repeat(values[:1], self._length - 2 * self._count, axis=0)
        self._values = np.fft.rfft(np.concatenate([values, values[::-1], rest]), axis=0)
        self.frequency = np.fft.rfftfreq(self._length, period)

    def band(self, order: int) -> float:
        """Return the frequency under which nearly all of a derivative's variation lies."""
        power = (abs(self._values[1:]) ** 2).sum(axis=1) * self.frequency[1:] ** (2 * order)
        power = np.cumsum(power)
        return float(self.frequency[1:][np.searchsorted(power, _KEPT_POWER * power[-1])])

    def filtered(self, cutoff: float, response: Array | float = 1.0) -> Array:
        """Return the signals through a flat low-pass filter, and through another response."""
        gain = response / (1 + (self.frequency / cutoff) ** 12)
        return np.fft.irfft((self._values.T * gain).T, self._length, axis=0)[: self._count]


class Balance:
    """One run. Each array has a row a sample and a coordinate, in newtons, and is filtered."""

    def __init__(self, dynamics: Dynamics, bodies: list[Body], run: Log, period: float) -> None:
        robot, self._period = dynamics.robot, period
        pose, valid = robot.forward_kinematics(run.position, return_valid=True)
        if not valid.all():
            raise InputError(
                f"{(~valid).sum()} of the log's positions fit no pose of {robot.name}; check its "
                "units, and calibrate the geometry first"
            )
        u = np.hstack([pose, run.position[:, len(robot.motors) - len(robot.redundant_motors) :]])
        self._commands, motion, motors = (
            _Spectrum(x, period) for x in (run.effort, u, run.position)
        )
        # A fast loop fills its efforts with its encoders' steps, so the motion bounds the band too.
        widest = min(self._commands.band(0), 1.5 * motors.band(1))
        least = 12 / run.time[-1]
        self._cutoff = min(max(1.5 * widest, least), 0.15 / period)
        self._smooth = min(_SMOOTHING * self._cutoff, 0.35 / period)
        self._stride = max(int(0.3 / (self._smooth * period)), 1)
        rate = 2j * np.pi * motion.frequency
        state = [motion.filtered(self._smooth, rate**k)[:: self._stride].copy() for k in range(3)]
        self._scales = robot.solver.scales

        jacobian, mass, bias = dynamics.solver.evaluate(*state[:2])
        if not np.isfinite(bias).all():
            raise InputError(f"the log passes a singularity or a limit of {robot.name}")
        self._back = jacobian.transpose(0, 2, 1)
        speeds = (jacobian @ state[1][..., None])[..., 0]
        joints = [robot.description.joints[name] for name in robot.motors]
        own = np.tanh(speeds / SLIP_SPEED) * [j.friction for j in joints]
        own += speeds * [j.damping for j in joints]
        self.model = self._rows(
            bias + (mass @ state[2][..., None] - self._back @ own[..., None])[..., 0]
        )
        """What the description needs, without its motors' friction."""
        self.by_bodies = self._rows(regressor(dynamics, bodies, *state))

        # The mean sign over a cycle places a reversal within it.
        speed, change = (motors.filtered(self._smooth, rate**k) for k in (1, 2))
        sign = (speed / np.maximum(abs(change) * period / 2, SLIP_SPEED)).clip(-1, 1)
        sign = _Spectrum(sign, period).filtered(self._smooth)[:: self._stride]
        self.by_friction = self._rows(np.dstack([self._back * x[:, None] for x in (sign, speeds)]))
        """By each motor's dry friction, and then by its damping."""
        band = abs(change) * self._stride * period + 0.02 * speed.std(axis=0) + SLIP_SPEED
        self._reversing = np.exp(-((speed / band) ** 2))[:: self._stride] * robot.solver.levers
        self.time = np.repeat(self._kept(run.time[:: self._stride]), len(self._scales))

    def _kept(self, values: Array) -> Array:
        step = self._stride * self._period
        edge = min(round(2 / self._cutoff / step), len(values) // 4)
        return values[edge : len(values) - edge : max(int(0.4 / (self._cutoff * step)), 1)]

    def _rows(self, forces: Array) -> Array:
        smooth = self._kept(_Spectrum(forces, self._stride * self._period).filtered(self._cutoff))
        scales = self._scales.reshape(-1, *[1] * (forces.ndim - 2))
        return (smooth / scales).reshape(-1, *forces.shape[2:])

    def doubts(self) -> Iterator[Array]:
        """Yield, for one block of rows after another, the covariance that reversals give them."""
        count, size = len(self._back), len(self._scales)
        pulse = _Spectrum(np.eye(1, 2 * count - 1, count - 1)[0], self._stride * self._period)
        response, samples = pulse.filtered(self._cutoff), self._kept(np.arange(count))
        pushes = self._back * self._reversing[:, None] / self._scales[:, None]
        for rows in np.array_split(samples, 1 + len(samples) * size // _LONGEST_BLOCK):
            near = np.arange(max(2 * rows[0] - rows[-1], 0), min(2 * rows[-1] - rows[0] + 1, count))
            weights = response[rows[:, None] - near + count - 1]
            spread = np.einsum("ts,sim->tism", weights, pushes[near]).reshape(len(rows) * size, -1)
            yield spread @ spread.T

    def supplied(self, delay: float, lag: float) -> Array:
        """Return what the motors gave, if they hold each command from a delay on, and lag."""
        frequency, period = self._commands.frequency, self._period
        rate = 2j * np.pi * frequency
        response = (
            np.sinc(frequency * period) * np.exp(-rate * (delay + period / 2)) / (1 + rate * lag)
        )
        efforts = self._commands.filtered(self._smooth, response)[:: self._stride]
        return self._rows((self._back @ efforts[..., None])[..., 0])
