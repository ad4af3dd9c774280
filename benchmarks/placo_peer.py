"""PlaCo's inverse kinematics. It cannot share an environment with Pinocchio 4, so it runs apart.

The arguments are the robot's folder, then as JSON the numbers of its loops and its motors' names.
Each line of input is a list of poses. The answer has their motor positions and the time taken.
"""

import json
import sys
import time

import numpy as np
import pinocchio
import placo

numbers, motors = json.loads(sys.argv[2])
robot = placo.RobotWrapper(sys.argv[1], placo.Flags.ignore_collisions)
solver = placo.KinematicsSolver(robot)
solver.mask_fbase(True)
solver.enable_joint_limits(False)
loops = [solver.add_relative_position_task(f"tip_{n}", f"socket_{n}", np.zeros(3)) for n in numbers]
position = solver.add_position_task("plate", np.zeros(3))
orientation = solver.add_orientation_task("plate", np.eye(3)) if len(motors) == 6 else None
for task in (*loops, position, orientation):
    if task is not None:
        task.configure("closed", "hard", 1.0)


def solve(pose: np.ndarray) -> list[float]:
    if orientation is None:
        position.target_world = pose
    else:
        position.target_world = pose[:3]
        orientation.R_world_frame = pinocchio.rpy.rpyToMatrix(pose[3:])
    for _ in range(50):
        robot.update_kinematics()
        # Newton's method: a step of 1e-4 leaves an error of about 1e-8.
        if abs(solver.solve(True)).max() < 1e-4:
            break
    return [robot.get_joint(name) for name in motors]


for line in sys.stdin:
    poses = np.array(json.loads(line))
    solve(poses[0])
    began = time.process_time()
    joints = [solve(pose) for pose in poses]
    print("answer", json.dumps([joints, time.process_time() - began]), flush=True)
