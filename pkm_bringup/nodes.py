"""What the nodes' executables in libexec/ run. It imports nothing heavy."""

import importlib
import os
import signal

NODES = {
    "kinematics": "pkm_kinematics.ros.node:KinematicsNode",
    "dynamics": "pkm_dynamics.ros.node:DynamicsNode",
    "planner": "pkm_planner.ros.node:PlannerNode",
    "controller": "pkm_control.ros.controller:ControllerNode",
    "state": "pkm_bringup.ros.state:StateNode",
    "plant": "pkm_control.ros.plant:PlantNode",
    "drive": "pkm_control.ros.drive:DriveNode",
    "world": "pkm_bringup.ros.world:WorldNode",
    "viewer": "pkm_bringup.ros.viewer:ViewerNode",
    "marker": "pkm_bringup.ros.marker:MarkerNode",
    "demo": "pkm_bringup.ros.demo:DemoNode",
    "cell": "pkm_bringup.ros.cell:CellNode",
}


def main(name: str) -> None:
    """Run a node until a signal comes."""
    # Until the node is up there is nothing to release, and an import or the compiler would print
    # an exception or swallow it.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    # The matrices are tiny, and idle BLAS threads would spin on the control loop's core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from pkm_core.ros.node import run

    module, _, kind = NODES[name].partition(":")
    run(getattr(importlib.import_module(module), kind))
