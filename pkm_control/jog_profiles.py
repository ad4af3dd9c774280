"""The quickest quintics from a moving state, within limits on speed, acceleration and jerk."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_planner.profiles import Jet, hermite, quintic_powers

_DURATIONS = np.geomspace(0.004, 60.0, 80)[:, None]
_PHASES = np.linspace(0, 1, 11)[:, None]
_POWERS = np.arange(6)
_SCALES = _DURATIONS.T ** [[1], [2], [3]]


def _slopes() -> Array:
    """Map v₀ T, a₀ T², v₁ T and the distance to a quintic's first three derivatives by phase."""
    factors = np.cumprod([_POWERS - j for j in range(3)], axis=0)
    of_powers = [factors[k] * _PHASES ** (_POWERS - k - 1).clip(0) for k in range(3)]
    v0, a0, v1, distance = np.eye(4)
    return np.vstack(of_powers) @ quintic_powers((0 * v0, v0, a0), (distance, v1, 0 * v0))


_SLOPES = _slopes()


class JogLimits(NamedTuple):
    """In metres, which `weights` make of each column; a stream counts as ended after `timeout`."""

    speed: float
    acceleration: float
    jerk: float
    timeout: float
    weights: Array

    def length(self, vector: Array) -> float:
        return float(np.linalg.norm(vector * self.weights))


class Profile(NamedTuple):
    """States that quintics join. The first is at time zero."""

    times: tuple[float, ...]
    states: tuple[Jet, ...]

    def then(self, duration: float, state: Jet) -> "Profile":
        return Profile((*self.times, self.times[-1] + duration), (*self.states, state))

    def __call__(self, time: Array) -> Jet:
        return hermite(np.array(self.times), Jet(*np.swapaxes(self.states, 0, 1)))(time)

    def until(self, time: float) -> "Profile":
        """Cut it short, or go on at its last velocity."""
        if time > self.times[-1] + 1e-3:
            position, velocity, still = self.states[-1]
            cruise = time - self.times[-1]
            return self.then(cruise, Jet(position + cruise * velocity, velocity, still))
        if time > self.times[-1] - 1e-3:
            return self
        last = Jet(*np.array(self(np.array([time])))[:, 0])
        return Profile((*self.times[:-1], time), (*self.states[:-1], last))

    def reaching(
        self, limits: JogLimits, velocity: Array, distance: Callable[[Array], Array]
    ) -> "Profile":
        """Add the quickest quintic to a velocity, with `distance` as a function of its duration."""
        position, v0, a0 = self.states[-1]
        ends = np.empty((4, len(_DURATIONS), len(position)))
        ends[0], ends[1], ends[2] = _DURATIONS * v0, _DURATIONS**2 * a0, _DURATIONS * velocity
        ends[3] = distance(_DURATIONS)
        slopes = (_SLOPES @ (ends * limits.weights).reshape(4, -1)).reshape(3, -1, *ends.shape[1:])
        peaks = np.sqrt(np.einsum("kpdi,kpdi->kpd", slopes, slopes).max(axis=1)) / _SCALES
        allowed = np.maximum(limits[:3], [limits.length(v0), limits.length(a0), 0])
        # Under way, the speed goes on rising for as long as the jerk needs to end that.
        allowed[0] = 1.02 * allowed[0] + limits.length(a0) ** 2 / limits.jerk
        best = np.maximum((peaks / allowed[:, None]).max(axis=0), 1 + 1e-9).argmin()
        end = Jet(position + ends[3, best], velocity, 0 * a0)
        return self.then(float(_DURATIONS[best, 0]), end)

    def at_velocity(self, limits: JogLimits, velocity: Array) -> "Profile":
        _, v0, a0 = self.states[-1]
        return self.reaching(limits, velocity, lambda t: t * (v0 + velocity) / 2 + t**2 * a0 / 12)


def stream_profile(limits: JogLimits, start: Jet, goal: Array, is_position: bool) -> Profile:
    """Head for a velocity or a position until the stream would have ended, and come to rest."""
    begun, still, velocity = Profile((0.0,), (start,)), 0 * goal, goal
    if is_position:
        way = goal - start.position
        horizon = limits.timeout + 1.5 * limits.speed / limits.acceleration
        horizon += 2 * limits.acceleration / limits.jerk
        direct = begun.reaching(limits, still, lambda _: way)
        if direct.times[-1] <= 1.5 * horizon:
            return direct
        velocity = way / horizon
    velocity = velocity * min(1.0, limits.speed / max(limits.length(velocity), 1e-300))
    heading = begun.at_velocity(limits, velocity)
    return heading.until(limits.timeout).at_velocity(limits, still) if velocity.any() else heading
