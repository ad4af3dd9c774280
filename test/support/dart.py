"""An SDF model in DART, as Gazebo runs it: a tree, a weld for each DetachableJoint, and PGS."""

from xml.etree import ElementTree

import dartpy as dart
import numpy as np
from scipy.spatial.transform import Rotation

from .robots import ROOT

_JOINTS = {"fixed": "Weld", "revolute": "Revolute", "prismatic": "Prismatic", "screw": "Screw"}


def _pose(element):
    values = np.array((element.findtext("pose") or "0 " * 6).split(), float)
    frame = np.eye(4)
    frame[:3, 3], frame[:3, :3] = values[:3], Rotation.from_euler("xyz", values[3:]).as_matrix()
    return frame


class DartModel:
    def __init__(self, sdf):
        self._model = ElementTree.fromstring(sdf).find("model")
        self.skeleton, self.bodies = dart.dynamics.Skeleton(), {"world": None}
        self._grow("world")

        physics = ElementTree.parse(ROOT / "config" / "world.sdf").find("world/physics")
        assert physics.findtext("dart/solver/solver_type") == "pgs"
        self.world = dart.simulation.World()
        self.world.setTimeStep(float(physics.findtext("max_step_size")))
        self.world.addSkeleton(self.skeleton)
        solver = self.world.getConstraintSolver()
        # dartpy cannot construct a PGS solver, but a world's fallback solver is one.
        solver.setBoxedLcpSolver(
            dart.simulation.World().getConstraintSolver().getSecondaryBoxedLcpSolver()
        )
        assert solver.getBoxedLcpSolver().getType() == "PgsBoxedLcpSolver"
        self._welds = []
        for plugin in self._model.findall("plugin[@name='gz::sim::systems::DetachableJoint']"):
            a, b = (self.bodies[plugin.findtext(tag)] for tag in ("parent_link", "child_link"))
            solver.addConstraint(dart.constraint.WeldJointConstraint(b, a))
            self._welds.append((a, b, b.getTransform(a).translation().copy()))

    def _frame(self, element):
        """Resolve a pose. By default a link's is in the model, and a joint's in its child."""
        pose = element.find("pose")
        base = element.findtext("child") if pose is None else pose.get("relative_to")
        if base in (None, "__model__"):
            return _pose(element)
        return self._frame(self._model.find(f"*[@name='{base}']")) @ _pose(element)

    def _grow(self, parent):
        above = np.eye(4) if parent == "world" else self._frame(self._link(parent))
        for element in self._model.findall(f"joint[parent='{parent}']"):
            link = self._link(element.findtext("child"))
            create = f"create{_JOINTS[element.get('type')]}JointAndBodyNodePair"
            joint, body = getattr(self.skeleton, create)(self.bodies[parent])
            joint.setName(element.get("name"))
            for place, frame in (("Parent", above), ("Child", self._frame(link))):
                offset = dart.math.Isometry3(np.linalg.solve(frame, self._frame(element)))
                getattr(joint, f"setTransformFrom{place}BodyNode")(offset)
            if element.get("type") != "fixed":
                joint.setAxis(np.array(element.findtext("axis/xyz").split(), float))
            if element.get("type") == "screw":
                joint.setPitch(-2 * np.pi / float(element.findtext("thread_pitch")))
            inertial = link.find("inertial")
            moments = [
                [float(inertial.findtext(f"inertia/i{min(a, b)}{max(a, b)}")) for b in "xyz"]
                for a in "xyz"
            ]
            turn, center = _pose(inertial)[:3, :3], _pose(inertial)[:3, 3]
            mass = float(inertial.findtext("mass"))
            body.setInertia(dart.dynamics.Inertia(mass, center, turn @ moments @ turn.T))
            self.bodies[link.get("name")] = body
            self._grow(link.get("name"))

    def _link(self, name):
        return self._model.find(f"link[@name='{name}']")

    def indexes(self, joints):
        return [self.skeleton.getJoint(name).getIndexInSkeleton(0) for name in joints]

    def step(self, indexes, efforts):
        forces = np.zeros(self.skeleton.getNumDofs())
        forces[indexes] = efforts
        self.skeleton.setForces(forces)
        self.world.step()

    def widest_gap(self):
        """Return how far the worst weld has come apart, m."""
        return max(
            np.linalg.norm(b.getTransform(a).translation() - offset) for a, b, offset in self._welds
        )
