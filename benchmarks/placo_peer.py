"""PlaCo's inverse kinematics. It cannot share an environment with Pinocchio 4, so it runs apart.

Each line of input is a list of poses. The answer has their motor positions and the time taken.
"""

import json
import sys
import time

import numpy as np
import placo

robot = placo.RobotWrapper(sys.argv[1], placo.Flags.ignore_collisions)
solver = placo.KinematicsSolver(robot)
solver.mask_fbase(True)
solver.enable_joint_limits(False)
loops = [
    solver.add_relative_position_task(f"tip_{n}", f"socket_{n}", np.zeros(3)) for n in range(4)
]
target = solver.add_position_task("plate", np.zeros(3))
for task in (*loops, target):
    task.configure("closed", "hard", 1.0)


def solve(pose: np.ndarray) -> list[float]:
    target.target_world = pose
    for _ in range(50):
        robot.update_kinematics()
        # Newton's method: a step of 1e-4 leaves an error of about 1e-8.
        if abs(solver.solve(True)).max() < 1e-4:
            break
    return [robot.get_joint(f"arm_{n}_joint") for n in range(4)]


for line in sys.stdin:
    poses = np.array(json.loads(line))
    solve(poses[0])
    began = time.perf_counter()
    joints = [solve(pose) for pose in poses]
    print("answer", json.dumps([joints, time.perf_counter() - began]), flush=True)
