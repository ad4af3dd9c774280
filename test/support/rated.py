"""Robots with data sheets, one-sided motors or force limits."""

from functools import cache

from pkm_dynamics import Dynamics
from pkm_kinematics import load

from .robots import ROOT

CABLES = ROOT / "test/cases/cables-push.urdf"

# One axis, so that timing and heat have formulas: a level slide of 2 kg.
SLIDE = """<robot name="slide">
  <link name="base"/>
  <link name="cart"><inertial><mass value="2"/>
    <inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <joint name="drive" type="prismatic"><parent link="base"/><child link="cart"/>
    <axis xyz="1 0 0"/><limit lower="-2" upper="2" effort="100" velocity="50"/></joint>
  <link name="guide"/>
  <joint name="follower" type="prismatic"><parent link="base"/><child link="guide"/>
    <axis xyz="1 0 0"/></joint>
  <constraint name="pin" type="spherical"><parent link="guide"/><child link="cart"/></constraint>
  <transmission name="t"><joint name="drive"/></transmission>
  <pkm version="1" tool="cart" axes="x" home="0"/>
</robot>"""


@cache
def cables(least=0, **side):
    return Dynamics(load(CABLES, side={"data_sheet": {"min_effort": least}, **side}))


def slide(folder, side=None, **sheet):
    (folder / "slide.urdf").write_text(SLIDE)
    return Dynamics(load(folder / "slide.urdf", side={"data_sheet": sheet, **(side or {})}))
