"""Time whichever release of pkm is on the path, on the robot that the argument names as JSON.

Each line of input is a call's name and its poses. The answer has the results and the time taken.
"""

import json
import sys
import time

import numpy as np

from pkm_dynamics import Dynamics
from pkm_kinematics import load

file, arguments = json.loads(sys.argv[1])
robot = load(file, **arguments)
dynamics, rate = Dynamics(robot), np.full(len(robot.axes), 0.1)
calls = {
    "inverse kinematics": robot.inverse_kinematics,
    "torques": lambda pose: dynamics.torques(pose, rate, rate),
}

for line in sys.stdin:
    name, listed = json.loads(line)
    call, (first, *poses) = calls[name], np.array(listed)
    call(first)
    began = time.thread_time()
    results = [call(pose) for pose in poses]
    took = time.thread_time() - began
    print("answer", json.dumps([np.array(results).tolist(), took]), flush=True)
