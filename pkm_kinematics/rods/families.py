"""What sets the Delta, the I4R and the planar chains apart: mainly their forward kinematics."""

from functools import cached_property

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import COMPILED

from ..linear import singular_values
from . import forward_kernels
from . import limb as col
from .geometry import AnchorParts, mismatch
from .roots import intersect_circles, periodic_roots
from .solver import RodSolver


class Delta(RodSolver):
    """Corbel et al., "Towards 100G with PKM": the plate lies on one sphere an arm."""

    axes = ("x", "y", "z")

    def seeds(self, centers: Array) -> Array:
        poses = np.empty((len(centers), 2, 3))
        forward_kernels.trilaterate(self.limbs, centers, poses)
        return poses

    def forward_one(self, q: Array, guess: Array, pose: Array) -> bool:
        # Uncompiled, NumPy would warn about the NaN that marks a failure.
        return COMPILED and forward_kernels.delta_one(
            self.limbs, self.scales, self._tracking_options, q, guess, pose
        )


class Planar(RodSolver):
    """Santos and da Silva, and Ruiz et al.: RRR chains in a plane, with or without rails."""

    axes = ("x", "y", "yaw")
    period = 2 * np.pi

    def split_anchor(self, point: Array, link: str) -> AnchorParts:
        height = self.description.frames()[self.description.tool][2, 3] + point[2]
        return AnchorParts(np.array([0, 0, height]), point * [1, 1, 0], np.zeros(3))

    def seeds(self, centers: Array) -> Array:
        """At a given yaw the plate lies on one circle a chain, and three must share a point.

        That condition is a trigonometric polynomial of degree three in yaw: up to six modes.
        """
        three = np.arange(3) * len(self.limbs) // 3
        elbows = (centers[:, three, 0] + 1j * centers[:, three, 1])[:, None]
        anchors = self.limbs[three, col.SWEPT] + 1j * self.limbs[three, col.SWEPT + 1]
        radii = self.limbs[three, col.ROD]

        def circles(yaw: Array) -> Array:
            return np.asarray(elbows - np.exp(1j * yaw)[..., None] * anchors)

        def condition(yaw: Array) -> Array:
            chords = circles(yaw)[..., 1:] - circles(yaw)[..., :1]
            powers = (abs(chords) ** 2 + radii[0] ** 2 - radii[1:] ** 2) / 2
            area = (chords[..., 0].conj() * chords[..., 1]).imag
            point = powers[..., 0] * chords[..., 1] - powers[..., 1] * chords[..., 0]
            return np.asarray(abs(point) ** 2 - (radii[0] * area) ** 2)

        yaw = periodic_roots(condition, degree=3)
        # Both crossings of two circles, as two modes can share a yaw.
        at_root = circles(yaw)
        chords = at_root[..., 1:] - at_root[..., :1]
        longer = abs(chords).argmax(axis=-1)
        chord = np.take_along_axis(chords, longer[..., None], axis=-1)[..., 0]
        along, offset = intersect_circles(abs(chord), radii[0], radii[1:][longer])
        heading = np.exp(1j * np.angle(chord))
        points = np.hstack([at_root[..., 0] + heading * (along + s * offset) for s in (1j, -1j)])
        return np.stack([points.real, points.imag, np.hstack([yaw, yaw])], axis=-1)


class I4R(RodSolver):
    """Krut et al., "A High-Speed Parallel Robot for Scara Motions"."""

    axes = ("x", "y", "z", "yaw")

    @cached_property
    def _pulley_radius(self) -> float:
        """The guide's travel for one radian of the tool: the pulley's radius."""
        couplings = self.description.couplings
        if len(self.rods) != 4 or [set(c.weights) for c in couplings] != [{"guide", "pulley"}]:
            raise mismatch(self.description, "it lacks four arms and a pulley that mimics a guide")
        if not couplings[0].weights["guide"]:
            raise mismatch(self.description, "its pulley does not turn")
        return -couplings[0].weights["pulley"] / couplings[0].weights["guide"]

    def split_anchor(self, point: Array, link: str) -> AnchorParts:
        on_slider = "guide" not in (joint.name for joint in self.description.chain(link))
        return AnchorParts(point, np.zeros(3), np.array([self._pulley_radius * on_slider, 0, 0]))

    def plate_joints(self, turn: Array) -> dict[str, Array]:
        return {"guide": self._pulley_radius * turn, "pulley": turn}

    def seeds(self, centers: Array) -> Array:
        """Arms 3 and 4 hold the plate on a circle, and arms 1 and 2 the slider on another.

        The two must agree in y and z. In the angle around the first circle this is the paper's
        quartic, but with no division, so it holds at symmetric poses too.
        """
        radii = self.limbs[:, col.ROD]

        def circle(i: int, j: int) -> tuple[Array, Array, Array]:
            chord = centers[:, None, j] - centers[:, None, i]
            length = np.linalg.norm(chord, axis=-1, keepdims=True) + 1e-300
            along, radius = intersect_circles(length, radii[i], radii[j])
            return centers[:, None, i] + along * chord / length, chord / length, radius

        (center, normal, radius), (other, other_normal, other_radius) = circle(2, 3), circle(0, 1)
        first = np.cross(normal, np.eye(3)[abs(normal).argmin(axis=-1)])
        first /= np.linalg.norm(first, axis=-1, keepdims=True) + 1e-300

        def plate(angle: Array) -> Array:
            cos, sin = np.cos(angle)[..., None], np.sin(angle)[..., None]
            return np.asarray(center + radius * (cos * first + sin * np.cross(normal, first)))

        def x_squared(angle: Array) -> Array:
            across = (plate(angle) - other)[..., 1:]
            return np.asarray(other_radius[..., 0] ** 2 - (across**2).sum(axis=-1))

        def condition(angle: Array) -> Array:
            projection = ((plate(angle) - other) * other_normal)[..., 1:].sum(axis=-1)
            return np.asarray(projection**2 - other_normal[..., 0] ** 2 * x_squared(angle))

        angles = periodic_roots(condition, degree=2)
        position, x = plate(angles), np.sqrt(np.maximum(x_squared(angles), 0))
        turns = [
            (other[..., 0] + side * x - position[..., 0]) / self._pulley_radius for side in (1, -1)
        ]
        return np.hstack([np.dstack([position, turn]) for turn in turns])

    def internal_margins(self, u: Array) -> Array:
        """Take the least singular values of J_int (eq. 46 and 51), with unit vectors."""
        bars = np.array([rods[0].socket - rods[-1].socket for rods in self.rods])
        bars /= np.linalg.norm(bars, axis=1, keepdims=True)
        moments = np.cross(bars, self.limb_vectors(u).rod / self.limbs[:, col.ROD, None])
        twist = moments[..., :1] * (self.limbs[:, col.SLIDE, None] != 0)
        models = np.dstack([moments, twist]), moments
        return np.column_stack([singular_values(model).min(axis=1) for model in models])


FAMILIES: dict[str, type[RodSolver]] = {"delta": Delta, "i4r": I4R, "planar": Planar}
