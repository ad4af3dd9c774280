"""Any kind of loop, from Pinocchio's own reading of a URDF and from finite differences."""

from xml.etree.ElementTree import fromstring

import numpy as np
import pinocchio as pin

AXES = ("x", "y", "z", "roll", "pitch", "yaw")


def _numbers(element, key, default):
    return np.array((default if element is None else element.get(key, default)).split(), float)


def _kind(loop):
    return loop.get("type").lower().removesuffix("_joint")


class LoopPeer:
    """Joint vectors are in the order of `robot.joints`."""

    def __init__(self, robot):
        self.robot, self.root = robot, fromstring(robot.urdf)
        self.model = pin.buildModelFromXML(robot.urdf)
        self.data = self.model.createData()
        columns = [self.model.joints[self.model.getJointId(name)].idx_v for name in robot.joints]
        self.order = np.eye(self.model.nv)[columns]
        self.motors = [robot.joints.index(name) for name in robot.motors]
        self._place(np.zeros(len(columns)))
        self.level = self._link(robot.tool_frame).rotation.copy()
        self.loops = [
            (_kind(loop), *(self._end(loop, side) for side in ("parent", "child")))
            for loop in self.root.findall("constraint")
        ]

    def _end(self, loop, side):
        origin = loop.find(f"{side}_origin")
        turn = pin.rpy.rpyToMatrix(_numbers(origin, "rpy", "0 0 0"))
        axes = [
            *loop.findall(f"{side}_axis"),
            *loop.findall("parent_axis"),
            *loop.findall("child_axis"),
        ]
        axis = _numbers(axes[0] if axes else None, "xyz", "1 0 0")
        frame = pin.SE3(turn, _numbers(origin, "xyz", "0 0 0"))
        return loop.find(side).get("link"), frame, axis / np.linalg.norm(axis)

    def _place(self, positions):
        q = pin.integrate(self.model, pin.neutral(self.model), positions @ self.order)
        pin.framesForwardKinematics(self.model, self.data, q)
        return q

    def _link(self, name):
        return self.data.oMf[self.model.getFrameId(name, pin.BODY)]

    def gaps(self, positions):
        self._place(positions)
        gaps, by_name = [], dict(zip(self.robot.joints, positions, strict=True))
        for joint in self.root.findall("joint[mimic]"):
            mimic = joint.find("mimic")
            led = float(mimic.get("multiplier")) * by_name[mimic.get("joint")]
            gaps.append([by_name[joint.get("name")] - led])
        for kind, (parent, frame, axis), (child, other_frame, other_axis) in self.loops:
            relative = (self._link(parent) * frame).actInv(self._link(child) * other_frame)
            apart, turned = relative.translation, relative.rotation @ other_axis
            gaps.append(np.cross(apart, axis) if kind in ("prismatic", "cylindrical") else apart)
            if kind in ("fixed", "prismatic"):
                gaps.append((relative.rotation - np.eye(3)).ravel())
            elif kind != "spherical":
                gaps.append([turned @ axis] if kind == "universal" else turned - axis)
        return np.concatenate(gaps)

    def pose(self, positions):
        self._place(positions)
        tool = self._link(self.robot.tool_frame)
        whole = np.append(tool.translation, pin.rpy.matrixToRpy(tool.rotation @ self.level.T))
        return whole[[AXES.index(axis) for axis in self.robot.axes]]

    def acceleration(self, positions, velocity, torques):
        """Solve the constrained equations of motion, where idle spins have no momentum."""
        count, size = len(positions), len(velocity)

        def both(at):
            return np.append(self.gaps(at), self.pose(at))

        steps = 1e-6 * np.eye(count)
        rows = np.transpose([both(positions + s) - both(positions - s) for s in steps]) / 2e-6
        q = self._place(positions)
        mass = np.triu(pin.crba(self.model, self.data, q))
        mass = self.order @ (mass + np.triu(mass, 1).T) @ self.order.T

        idle = _null_space(rows)
        rates = np.linalg.lstsq(rows, np.append(np.zeros(len(rows) - size), velocity), 1e-7)[0]
        rates -= idle @ np.linalg.lstsq(idle.T @ mass @ idle, idle.T @ mass @ rates, 1e-12)[0]
        span = 1e-2 / abs(rates).max()
        ahead = [both(positions + k * span * rates) for k in range(-2, 3)]
        drift = np.dot([-1, 16, -30, 16, -1], ahead) / (12 * span**2)

        bias = pin.rnea(self.model, self.data, q, rates @ self.order, np.zeros(count))
        force = -self.order @ (bias + self.model.damping * (rates @ self.order))
        force -= self.order @ self.model.friction * np.tanh(rates / 1e-3)
        force[self.motors] += torques
        forced = np.linalg.lstsq(rows[:-size], -drift[:-size], 1e-7)[0]
        free = _null_space(rows[:-size])
        along = np.linalg.lstsq(free.T @ mass @ free, free.T @ (force - mass @ forced), 1e-13)[0]
        return rows[-size:] @ (forced + free @ along) + drift[-size:]


def _null_space(rows):
    _, values, right = np.linalg.svd(rows)
    return right[(values > 1e-7 * values[0]).sum() :].T


def assert_agrees_with_pinocchio(dynamics, random, spread=0.02):
    """Check the loops, the pose, and both directions of the dynamics."""
    robot, solver = dynamics.robot, dynamics.robot.solver
    peer, reach = LoopPeer(robot), np.minimum(solver.size / solver.scales, 1)
    for _ in range(3):
        offset, velocity, change = reach * random.uniform(-1, 1, (3, len(reach)))
        u = robot.home + spread * offset
        positions = robot.joint_positions(u)
        np.testing.assert_allclose(peer.gaps(positions), 0, atol=1e-9)
        np.testing.assert_allclose(peer.pose(positions), u, atol=1e-9)
        torques = dynamics.torques(u, velocity, change)
        falling = dynamics.acceleration(u, velocity, 0 * torques)
        close = {"rtol": 0, "atol": 1e-5 * abs(falling).max()}
        np.testing.assert_allclose(peer.acceleration(positions, velocity, torques), change, **close)
        expected = peer.acceleration(positions, velocity, 0 * torques)
        np.testing.assert_allclose(falling, expected, **close)
