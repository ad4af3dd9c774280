"""An R4 whose first motor sits a millimetre higher than its description says."""

import numpy as np

from pkm_control.plant import Plant, SimDrive

SHIFT = np.array([0, 0, 1e-3])


def wrong_drive(robot, real_time=False):
    plant = Plant(robot)
    plant.model.body_pos[plant.model.joint(robot.motors[0]).bodyid[0]] += SHIFT
    plant.brake(False)
    plant.step(np.zeros(4), 20)  # the loops close, as they would at assembly
    plant.brake(True)
    plant.step(np.zeros(4), 200)
    return SimDrive(plant, real_time)


def strain(robot, tool, effort):
    """Return the largest effort that moves nothing, by the robot as built and not as described."""
    jacobian = robot.jacobian(tool)
    jacobian[0] = robot.jacobian(tool - SHIFT)[0]
    return abs(effort - jacobian @ np.linalg.pinv(jacobian) @ effort).max()
