"""The ranges of the passive joints."""

import math
from collections.abc import Mapping
from xml.etree.ElementTree import fromstring

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_core.errors import DescriptionError
from pkm_description.frames import wrap
from pkm_description.limits import unset_limits
from pkm_description.model import Assembled, Joint

# By how much a joint may pass its limit, since the solvers place it no better, rad or m.
TOLERANCE = 2e-6
# The range that the readers give a slide that has none.
_UNLIMITED_SLIDE = (-1e3, 1e3)
_NO_HOME = "leaves out the home position"


class Ranges:
    """The ranges that are enforced, and `notes` on those that only hold a place.

    Raises DescriptionError for a side file's range that leaves out home: that is no placeholder.
    """

    def __init__(self, assembled: Assembled) -> None:
        description = assembled.description
        passive = [
            (column, joint)
            for column, joint in enumerate(description.movable)
            if joint.name not in description.motors
            and "joint_limits" not in description.skipped_checks
        ]
        unset = unset_limits(fromstring(description.urdf)) if passive else {}
        enforced, ignored = [], dict[str, list[str]]()
        for column, joint in passive:
            if (joint.name, "range") in unset:
                ignored.setdefault("is 0 to 0, or missing", []).append(joint.name)
            elif (joint.lower, joint.upper) in (_UNLIMITED_SLIDE, (-math.inf, math.inf)):
                continue
            elif reason := _placeholder(joint, assembled.positions[column], assembled.size):
                if reason == _NO_HOME and f"{joint.name}/range" in description.rated:
                    raise DescriptionError(
                        f"{joint.name} is at {assembled.positions[column]:.4g} at home, outside "
                        f"its `joint_limits` of {joint.lower:.4g} to {joint.upper:.4g}; correct "
                        "those, or choose another `home`"
                    )
                ignored.setdefault(reason, []).append(joint.name)
            else:
                enforced.append(column)
        self.notes = [_note(reason, names) for reason, names in ignored.items()]
        self.columns = np.array(enforced, int)
        """Among the description's movable joints."""
        self.joints = [description.movable[column] for column in enforced]
        self._lower = np.array([joint.lower for joint in self.joints])
        self._upper = np.array([joint.upper for joint in self.joints])
        self._turning = np.array([joint.kind == "revolute" for joint in self.joints], bool)
        self._middle = (self._lower.clip(-1e9) + self._upper.clip(max=1e9)) / 2 * self._turning
        self._bounds = [(j.name, j.lower - TOLERANCE, j.upper + TOLERANCE) for j in self.joints]

    def nearest_turn(self, positions: Array) -> Array:
        """Bring the hinges among `joints` to the turn that lies nearest to their range."""
        return np.where(self._turning, self._middle + wrap(positions - self._middle), positions)

    def margins(self, positions: Array) -> Array:
        """Return what is left of each range, for the positions of `joints`."""
        positions = self.nearest_turn(positions)
        return np.minimum(positions - self._lower, self._upper - positions)

    def exceeded(self, positions: Array) -> Mask:
        """Tell which samples are beyond a range. One that is NaN is not."""
        beyond = np.zeros(len(positions), bool)
        outside = (positions < self._lower) | (positions > self._upper)
        if outside.any():
            rows = outside.any(axis=1)
            beyond[rows] = (self.margins(positions[rows]) < -TOLERANCE).any(axis=1)
        return beyond

    def plainly_hold(self, positions: Mapping[str, float | Array]) -> bool:
        """Test one sample quickly. False leaves it to `margins`, which knows about whole turns."""
        for name, lower, upper in self._bounds:
            if not lower <= positions.get(name, math.nan) <= upper:
                return False
        return True

    def excess(self, index: int, positions: Array) -> str:
        """Say where one of `joints` is, and how far beyond its range."""
        joint, value = self.joints[index], self.nearest_turn(positions)[index]
        return (
            f"at {value:.4g}, {-self.margins(positions)[index]:.4g} beyond its range of "
            f"{joint.lower:.4g} to {joint.upper:.4g}"
        )


def _placeholder(joint: Joint, home: float, size: float) -> str | None:
    span = joint.upper - joint.lower
    if joint.kind == "revolute":
        if span > 2 * math.pi - 0.01:
            return "is a full turn or more"
        home = (middle := joint.lower + span / 2) + math.remainder(home - middle, 2 * math.pi)
    elif min(-joint.lower, joint.upper) > 100 * size:
        return "is far longer than the robot"
    inside = joint.lower - TOLERANCE <= home <= joint.upper + TOLERANCE
    return None if inside else _NO_HOME


def _note(reason: str, names: list[str]) -> str:
    listed = ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
    return (
        f"the range of passive joint {listed} {reason}, so it is taken for a placeholder and not "
        "enforced; give the real one under `joint_limits` in a side file"
    )
