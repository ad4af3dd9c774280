"""Robots that are written from numbers: published ones, and seeded ones of general geometry."""

import numpy as np
from scipy.spatial.transform import Rotation

# Dietmaier, "The Stewart-Gough platform of general geometry can have 40 real postures" (1998).
DIETMAIER_BASE = np.array(
    [
        (0, 0, 0),
        (1.107915, 0, 0),
        (0.549094, 0.756063, 0),
        (0.735077, -0.223935, 0.525991),
        (0.514188, -0.526063, -0.368418),
        (0.590473, 0.094733, -0.205018),
    ]
)
DIETMAIER_PLATFORM = np.array(
    [
        (0, 0, 0),
        (0.542805, 0, 0),
        (0.956919, -0.528915, 0),
        (0.665885, -0.353482, 1.402538),
        (0.478359, 1.158742, 0.107672),
        (-0.137087, -0.235121, 0.353913),
    ]
)
DIETMAIER_LEGS = np.array([1, 0.645275, 1.086284, 1.503439, 1.281933, 0.771071])


def _text(values):
    return " ".join(repr(float(value)) for value in np.ravel(values))


class Builder:
    """Writes a URDF that is assembled at zero, from joints placed in the base's frame.

    With `random`, each link gets a mass and a frame of its own, so that nothing is aligned.
    """

    def __init__(self, random=None):
        self._random, self._parts = random, ['<link name="base"/>']
        self._frames = {"base": (Rotation.identity(), np.zeros(3))}

    def _origin(self, tag, link, turn, point):
        own, origin = self._frames[link]
        xyz, rpy = own.inv().apply(point - origin), (own.inv() * turn).as_euler("xyz")
        return f'<{tag} xyz="{_text(xyz)}" rpy="{_text(rpy)}"/>'

    def _inertial(self):
        if self._random is None:
            return ""
        arms = self._random.normal(0, 0.1, (4, 3))
        tensor = (arms**2).sum() * np.eye(3) - arms.T @ arms
        moments = " ".join(
            f'i{"xyz"[a]}{"xyz"[b]}="{_text(tensor[a, b])}"' for a in range(3) for b in range(a, 3)
        )
        return (
            f'<inertial><origin xyz="{_text(self._random.normal(0, 0.1, 3))}"/>'
            f'<mass value="{self._random.uniform(0.5, 2)}"/><inertia {moments}/></inertial>'
        )

    def joint(self, kind, parent, point, axis=(0, 0, 1), motor=False, name=None, extra=""):
        """Add a joint and its child, which share a name but for the joint's suffix; return it."""
        name, point = name or f"link_{len(self._frames)}", np.asarray(point, float)
        turn = Rotation.identity()
        if self._random is not None:
            turn = Rotation.from_quat(self._random.normal(size=4))
        self._frames[name] = turn, point
        direction = turn.inv().apply(np.divide(axis, np.linalg.norm(axis)))
        self._parts.append(
            f'<link name="{name}">{self._inertial()}</link>'
            f'<joint name="{name}_joint" type="{kind}"><parent link="{parent}"/>'
            f'<child link="{name}"/>{self._origin("origin", parent, turn, point)}'
            f'<axis xyz="{_text(direction)}"/>{extra}'
            + ('<limit lower="-99" upper="99" effort="1e3" velocity="9"/>' * (kind == "prismatic"))
            + "</joint>"
        )
        if motor:
            self._parts.append(
                f'<transmission name="{name}_drive"><joint name="{name}_joint"/></transmission>'
            )
        return name

    def loop(self, kind, parent, child, point, axis=(0, 0, 1), child_axis=None):
        ends = ""
        for side, link, own in (("parent", parent, axis), ("child", child, child_axis)):
            ends += f'<{side} link="{link}"/>'
            ends += self._origin(f"{side}_origin", link, Rotation.identity(), np.asarray(point))
            ends += f'<{side}_axis xyz="{_text(axis if own is None else own)}"/>'
        name = f"loop_{len(self._parts)}"
        self._parts.append(f'<constraint name="{name}" type="{kind}">{ends}</constraint>')

    def save(self, folder, tool, axes, home=""):
        path = folder / "robot.urdf"
        roles = f'<pkm version="1" tool="{tool}" axes="{axes}" {home and f"home={home!r}"}/>'
        path.write_text(f'<robot name="built">{"".join(self._parts)}{roles}</robot>')
        return path


def stewart(folder, feet, tops, origin=(0.3, 0.2, 1.0)):
    """Return a 6-UPS platform's file, and its legs' lengths with the motors at zero."""
    built = Builder()
    plate = built.joint("floating", "base", origin, name="plate")
    legs = np.add(origin, tops) - feet
    for foot, leg in zip(feet, legs, strict=True):
        across = np.cross(leg, (1, 0.3, 0))
        link = built.joint("continuous", "base", foot, across)
        link = built.joint("continuous", link, foot, np.cross(leg, across))
        link = built.joint("prismatic", link, foot + leg, leg, motor=True)
        built.loop("spherical", link, plate, foot + leg)
    return built.save(folder, plate, "x y z roll pitch yaw"), np.linalg.norm(legs, axis=1)


def planar(folder, feet, tops, origin=(0.4, 0.7)):
    """Return a 3-RPR robot's file, and its legs' lengths with the motors at zero."""
    built, plate = Builder(), None
    feet, tops = (np.pad(points, [(0, 0), (0, 1)]) for points in (feet, np.add(origin, tops)))
    for foot, top in zip(feet, tops, strict=True):
        link = built.joint("continuous", "base", foot)
        link = built.joint("prismatic", link, top, top - foot, motor=True)
        if plate:
            built.loop("revolute", link, plate, top)
        else:
            plate = built.joint("continuous", link, top)
    tool = built.joint("fixed", plate, (*origin, 0), name="tool")
    return built.save(folder, tool, "x y yaw"), np.linalg.norm(tops - feet, axis=1)


def coaxial_wrist(folder):
    """Return the file of a spherical 3-RRR whose motors share the z axis: it yaws without end."""
    built, plate = Builder(np.random.default_rng(0)), None
    for heading in np.radians([0, 120, 240]):
        elbow = np.array([np.cos(heading), np.sin(heading), -1]) / np.sqrt(2)
        pin = np.array([-np.sin(heading), np.cos(heading), 0])
        link = built.joint("continuous", "base", (0, 0, -0.1), motor=True)
        link = built.joint("continuous", link, 0.1 * elbow, elbow)
        if plate:
            built.loop("revolute", link, plate, 0.1 * pin, pin)
        else:
            plate = built.joint("continuous", link, (0, 0, 0), pin)
    return built.save(folder, plate, "roll pitch yaw")


# How many freedoms each kind of loop has.
LOOP_FREEDOMS = {
    "fixed": 0,
    "revolute": 1,
    "prismatic": 1,
    "universal": 2,
    "cylindrical": 2,
    "spherical": 3,
}


def random_mechanism(folder, seed):
    """Return the file of a platform on limbs of skew joints, with every kind of loop in turn.

    The first limb carries the platform, and has as many joints as the robot has freedoms. Each
    other has six freedoms and one motor. One joint of the last is geared to a flywheel.
    """
    random = np.random.default_rng(seed)
    built, freedoms = Builder(random), 3 + seed % 4

    def limb(count, motor):
        link, foot, top = "base", random.normal(0, 0.5, 3), random.normal((0, 0, 1), 0.3)
        for k in range(count):
            point = foot + (top - foot) * k / count + random.normal(0, 0.25, 3)
            kind = "prismatic" if k == 1 and random.random() < 0.5 else "continuous"
            link = built.joint(kind, link, point, random.normal(size=3), motor and k == 0)
        return link, top

    plate, center = limb(freedoms, True)
    for k in range(1, freedoms):
        kind = list(LOOP_FREEDOMS)[(seed + k) % 6]
        link, top = limb(6 - LOOP_FREEDOMS[kind], True)
        axis = random.normal(size=3)
        other = np.cross(axis, random.normal(size=3)) if kind == "universal" else None
        built.loop(kind, link, plate, top, axis, other)
    gear = f'<mimic joint="{link}_joint" multiplier="-2.5"/>'
    built.joint("continuous", "base", (0, 0, 0), random.normal(size=3), extra=gear)
    tool = built.joint("fixed", plate, center, name="tool")
    axes = ("x y z", "x y z yaw", "x y z roll pitch", "x y z roll pitch yaw")[freedoms - 3]
    return built.save(folder, tool, axes)


def five_bar(folder, limits="", gear=0):
    """Return the file of a five-bar whose tool can circle its base, at home at (0, 0.3).

    `limits` are the shoulders'. With `gear`, motors turn that many times faster than they do.
    """
    built, rods = Builder(np.random.default_rng(0)), []
    for side in (-1, 1):
        shoulder = 0.07 * side, 0, 0
        kind = "revolute" if limits else "continuous"
        extra = f'<limit {limits} effort="100" velocity="100"/>'
        crank = built.joint(kind, "base", shoulder, motor=not gear, extra=extra)
        if gear:
            mimic = f'<mimic joint="{crank}_joint" multiplier="{gear}"/>'
            built.joint("continuous", "base", shoulder, motor=True, extra=extra + mimic)
        rods.append(built.joint("continuous", crank, (0.07 * side, 0.2, 0)))
    built.loop("revolute", *rods, (0, 0.44, 0))
    tool = built.joint("fixed", rods[0], (0, 0.44, 0), name="tool")
    return built.save(folder, tool, "x y", home="0 0.3")


def ball_jointed_delta(folder):
    """Return the file of a 3-RSS on slides, whose rods spin between balls with skew axes."""
    built, plate = Builder(np.random.default_rng(1)), "base"
    for axis in np.eye(3):
        plate = built.joint("prismatic", plate, (0, 0, -0.4), axis)
    for heading in np.radians([0, 120, 240]):
        out = np.array([np.cos(heading), np.sin(heading), 0])
        arm = built.joint("continuous", "base", 0.1 * out, np.cross(out, (0, 0, 1)), motor=True)
        for axis in np.eye(3):
            arm = built.joint("continuous", arm, 0.3 * out, axis)
        built.loop("spherical", arm, plate, (0, 0, -0.4) + 0.05 * out)
    return built.save(folder, plate, "x y z")
