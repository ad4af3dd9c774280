"""What effort bounds, curves and force limits mean for a design."""

import numpy as np

from pkm_dynamics import Dynamics
from pkm_dynamics.thermal import continuous_efforts
from pkm_planner import Plan
from pkm_planner.limits import MIN_MARGIN, Limits
from pkm_planner.profiles import Jet


def peak_load(dynamics: Dynamics, state: Jet, share: float = 1.0) -> float:
    """Return the highest load on a motor or a joint, which is 1 at a bound, curve or limit."""
    robot = dynamics.robot
    sharing = "within_limits" if np.isfinite(robot.effort_limits).all() else "min_norm"
    limits = Limits(
        dynamics, share * robot.effort_limits, robot.velocity_limits, MIN_MARGIN, sharing
    )
    if not limits.rated:
        return 0.0
    efforts = limits.efforts(state)
    return float(np.nanmax(limits.loads(state, efforts, limits.forces(state, efforts))))


def state_of(plan: Plan) -> Jet:
    """Return the pose and then the rails, with their velocities and accelerations."""
    first = plan.joints.shape[1] - plan.redundancy.shape[1]
    poses = plan.pose, plan.velocity, plan.acceleration
    motors = plan.joints, plan.joint_velocity, plan.joint_acceleration
    return Jet(*(np.hstack([u, q[:, first:]]) for u, q in zip(poses, motors, strict=True)))


def peak_joint_force(dynamics: Dynamics, plan: Plan) -> float:
    """Return the greatest force through a joint that has a limit, N."""
    assert dynamics.joint_forces
    return float(np.linalg.norm(dynamics.joint_forces(*state_of(plan), plan.effort), axis=2).max())


def rated_figures(dynamics: Dynamics, plan: Plan) -> dict[str, float]:
    """Label the figures of a plan that the robot has ratings for."""
    found = {}
    if dynamics.joint_forces:
        found["peak joint force (N)"] = peak_joint_force(dynamics, plan)
    if np.isfinite(continuous_efforts(dynamics.robot)).any():
        cycle = plan.cycle()
        found["RMS share of a continuous torque (%)"] = 100 * float(cycle.rms_load.max())
        found["sustainable cycles a second"] = cycle.sustainable_rate
    return found
