"""Robots that other people wrote, kept outside this repository. PKM_MODELS names their folder."""

import os
from pathlib import Path

from .robots import ROOT

MODELS = Path(os.environ.get("PKM_MODELS", ROOT.parent / "shared" / "models"))

LEGS = [("J1B_1", "J1T1"), ("J2B1", "J2T1"), ("J3B1", "J3T_1"), ("J4B1", "J4T1"), ("J5B1", "J5T_1")]
# Its own limits are placeholders, too weak to hold it up.
FIVE_BAR_SIDE = {"motors": {"mot1": {"effort": 300}, "mot2": {"effort": 300}}}
STEWART_SIDE = {
    "motors": [f"Slider_{number}" for number in range(13, 19)],
    "tool": "TOP1",
    "loops": [{"type": "fixed", "parent": a, "child": b, "closed_at_zero": True} for a, b in LEGS],
}

# Each one's file, and the arguments that it loads with.
OTHER_ROBOTS = {
    "Gepetto's Delta": ("gepetto_delta/robot.urdf", {}),
    "Gepetto's five-bar": ("gepetto_five_bar_3d/robot.urdf", {"side": FIVE_BAR_SIDE}),
    "levin_delta_3dof": ("levin_delta_3dof/3dof_delta.urdf.xacro", {}),
    "levin_delta_3dof, on balls": (
        "levin_delta_3dof/3dof_delta.urdf.xacro",
        {"constraints": "true"},
    ),
    "URDF+ four-bar": ("urdfplus_four_bar/four_bar.urdf", {}),
    "tobit_four_bar": ("tobit_four_bar/closed_loop.urdf.xacro", {"side": {"motors": ["2_to_1"]}}),
    "mlayek_stewart": ("mlayek_stewart/Stewart.urdf", {"side": STEWART_SIDE}),
}
