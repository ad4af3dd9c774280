"""Closed-loop dynamics from Pinocchio's own reading of a URDF, sharing no code with the library."""

from xml.etree.ElementTree import fromstring

import numpy as np
import pinocchio as pin


class Peer:
    """Every loop is held at one point, which for planar hinges is the same as holding the hinge."""

    def __init__(self, urdf, payload=0.0):
        root, self.model = fromstring(urdf), pin.buildModelFromXML(urdf)
        self.ends = [
            [self._add_end(loop, side) for side in ("parent", "child")]
            for loop in root.findall("constraint")
        ]
        self.tool = self.model.getFrameId(root.find("pkm").get("tool"), pin.BODY)
        frame = self.model.frames[self.tool]
        load = pin.Inertia(payload, np.zeros(3), np.zeros((3, 3)))
        self.model.appendBodyToJoint(frame.parentJoint, load, frame.placement)
        self.gears = np.zeros((len(root.findall("joint[mimic]")), self.model.nv))
        for row, joint in zip(self.gears, root.findall("joint[mimic]"), strict=True):
            mimic = joint.find("mimic")
            row[self.columns([joint.get("name"), mimic.get("joint")])] = (
                -1,
                float(mimic.get("multiplier")),
            )
        self.data = self.model.createData()

    def _add_end(self, loop, side):
        link = self.model.frames[self.model.getFrameId(loop.find(side).get("link"), pin.BODY)]
        origin = loop.find(f"{side}_origin")
        point = np.array(("0 0 0" if origin is None else origin.get("xyz")).split(), float)
        placement = link.placement * pin.SE3(np.eye(3), point)
        name = f"{loop.get('name')}_{side}"
        return self.model.addFrame(pin.Frame(name, link.parentJoint, placement, pin.OP_FRAME))

    def columns(self, joints):
        return [self.model.joints[self.model.getJointId(name)].idx_v for name in joints]

    def ordered(self, joints, values):
        out = np.zeros(self.model.nv)
        out[self.columns(joints)] = values
        return out

    def configuration(self, joints, positions):
        return pin.integrate(self.model, pin.neutral(self.model), self.ordered(joints, positions))

    def _point(self, frame):
        """Return a frame's Jacobian, and its acceleration with no joint accelerating."""
        axes = pin.LOCAL_WORLD_ALIGNED
        drift = pin.getFrameClassicalAcceleration(self.model, self.data, frame, axes).vector
        return pin.getFrameJacobian(self.model, self.data, frame, axes), drift

    def tool_acceleration(self, robot, positions, motor_speeds, torques):
        """Solve the constrained equations of motion; return linear, then angular acceleration."""
        model, data, motors = self.model, self.data, self.columns(robot.motors)
        q, rest = self.configuration(robot.joints, positions), np.zeros(self.model.nv)

        def constraints(velocity):
            pin.computeJointJacobians(model, data, q)
            pin.forwardKinematics(model, data, q, velocity, rest)
            pairs = [(self._point(a), self._point(b)) for a, b in self.ends]
            rows = np.vstack([self.gears, *((a[0] - b[0])[:3] for a, b in pairs)])
            drift = [np.zeros(len(self.gears)), *((a[1] - b[1])[:3] for a, b in pairs)]
            return rows, np.concatenate(drift)

        rows, _ = constraints(rest)
        given = np.append(np.zeros(len(rows)), motor_speeds)
        velocity = np.linalg.lstsq(np.vstack([rows, np.eye(model.nv)[motors]]), given, rcond=1e-10)[
            0
        ]
        rows, drift = constraints(velocity)
        jacobian, bias = self._point(self.tool)
        mass = np.triu(pin.crba(model, data, q))
        mass += np.triu(mass, 1).T
        force = self.ordered(robot.motors, torques) - pin.rnea(model, data, q, velocity, rest)
        forced = np.linalg.lstsq(rows, -drift, rcond=1e-10)[0]
        _, values, right = np.linalg.svd(rows)
        free = right[(values > 1e-9).sum() :].T
        along = np.linalg.solve(free.T @ mass @ free, free.T @ (force - mass @ forced))
        return jacobian @ (forced + free @ along) + bias
