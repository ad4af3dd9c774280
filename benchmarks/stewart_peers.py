"""The example Stewart platform as the peers take it, and its torques on Pinocchio's Python API."""

from xml.etree.ElementTree import SubElement, fromstring, tostring

import numpy as np
import pinocchio as pin

from pkm_kinematics import Robot

LEGS = range(1, 7)


def peer_urdf(robot: Robot, free_plate: bool) -> str:
    """Return the tree, with frames at each ball. `free_plate` puts the plate on one free joint."""
    root = fromstring(robot.urdf)

    def attach(name: str, kind: str, parent: str, child: str, xyz: str = "0 0 0") -> None:
        joint = SubElement(root, "joint", name=name, type=kind)
        SubElement(joint, "parent", link=parent)
        SubElement(joint, "child", link=child)
        SubElement(joint, "origin", xyz=xyz)

    for joint in root.findall("joint[@type='continuous']"):
        joint.set("type", "revolute")
    for joint in root.findall("joint"):
        if joint.get("type") != "fixed" and joint.find("limit") is None:
            SubElement(joint, "limit", lower="-9", upper="9", effort="1", velocity="1")
    for leg, loop in zip(LEGS, robot.description.loops, strict=True):
        for name, link, frame in (
            (f"tip_{leg}", loop.parent, loop.parent_frame),
            (f"socket_{leg}", loop.child, loop.child_frame),
        ):
            SubElement(root, "link", name=name)
            attach(f"{name}_mount", "fixed", link, name, " ".join(map(str, frame[:3, 3])))
    if free_plate:
        for joint in robot.description.chain("plate"):
            root.remove(root.find(f"joint[@name='{joint.name}']"))
            if joint.child != "plate":
                root.remove(root.find(f"link[@name='{joint.child}']"))
        attach("free", "floating", robot.base_frame, "plate")
    return tostring(root, encoding="unicode")


class PinocchioTorques:
    """The plate is placed directly, and all six legs take each Newton step together."""

    def __init__(self, robot: Robot) -> None:
        self.model = model = pin.buildModelFromXML(peer_urdf(robot, free_plate=True))
        self.data = model.createData()
        legs = [
            [model.joints[model.getJointId(f"{name}_{leg}")] for name in ("lean", "sway", "leg")]
            for leg in LEGS
        ]
        self.places, self.speeds = (
            np.array([[getattr(joint, index) for joint in leg] for leg in legs])
            for index in ("idx_q", "idx_v")
        )
        free = model.joints[model.getJointId("free")]
        self.plate_places = slice(free.idx_q, free.idx_q + 7)
        self.plate = slice(free.idx_v, free.idx_v + 6)
        self.tips = [model.getFrameId(f"tip_{leg}") for leg in LEGS]
        self.sockets = np.array([loop.child_frame[:3, 3] for loop in robot.description.loops])
        self.socket_jacobians = np.array(
            [np.hstack([np.eye(3), -pin.skew(s)]) for s in self.sockets]
        )
        self.home, self.rest = pin.neutral(model), np.zeros(model.nv)

    def __call__(self, pose: np.ndarray, velocity: np.ndarray, change: np.ndarray) -> np.ndarray:
        model, data, axes = self.model, self.data, pin.LOCAL_WORLD_ALIGNED
        turn, q = pin.rpy.rpyToMatrix(pose[3:]), self.home.copy()
        q[self.plate_places] = pin.SE3ToXYZQUAT(pin.SE3(turn, pose[:3]))
        targets = pose[:3] + self.sockets @ turn.T
        for _ in range(20):
            twists = pin.computeJointJacobians(model, data, q)[:, self.speeds]
            tips = np.array(
                [pin.updateFramePlacement(model, data, f).translation for f in self.tips]
            )
            (x, y, z), (a, b, c) = tips.T[:, :, None], twists[3:]
            inverses = np.linalg.inv(
                (np.add(twists[:3], (b * z - c * y, c * x - a * z, a * y - b * x))).transpose(
                    1, 0, 2
                )
            )
            if abs(targets - tips).max() < 1e-9:
                break
            q[self.places] += (inverses @ (targets - tips)[..., None])[..., 0]

        rates = pin.rpy.computeRpyJacobian(pose[3:], pin.LOCAL)
        spin, slide = rates @ velocity[3:], velocity[:3] @ turn
        bend = pin.rpy.computeRpyJacobianTimeDerivative(pose[3:], velocity[3:], pin.LOCAL)
        spinning, skew = rates @ change[3:] + bend @ velocity[3:], pin.skew(spin)
        motion = inverses @ (turn @ self.socket_jacobians)
        v, acceleration = np.zeros((2, model.nv))
        v[self.plate] = *slide, *spin
        v[self.speeds] = motion @ v[self.plate]
        acceleration[self.plate] = *(change[:3] @ turn - skew @ slide), *spinning
        pin.forwardKinematics(model, data, q, v, self.rest)
        drift = [pin.getFrameClassicalAcceleration(model, data, f, axes).linear for f in self.tips]
        wanted = change[:3] + self.sockets @ (turn @ (pin.skew(spinning) + skew @ skew)).T
        acceleration[self.speeds] = (inverses @ (wanted - drift)[..., None])[..., 0]
        efforts = pin.rnea(model, data, q, v, acceleration)
        force = efforts[self.plate] + efforts[self.speeds].ravel() @ motion.reshape(-1, 6)
        return np.linalg.solve(motion[:, 2].T, force)
