"""One four-bar linkage, as an open tree, for every loop format to close."""

import numpy as np

CRANK, COUPLER, ROCKER, GROUND = 0.1, 0.4, 0.3, 0.4


def link(name, length):
    return f"""<link name="{name}"><inertial><origin xyz="{length / 2} 0 0"/><mass value="1"/>
      <inertia ixx="1e-4" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial></link>"""


def joint(name, kind, parent, child, x, yaw=0.0, z=0.0, extra=""):
    return f"""<joint name="{name}" type="{kind}" {extra}><parent link="{parent}"/>
      <child link="{child}"/><origin xyz="{x} 0 {z}" rpy="0 0 {yaw}"/><axis xyz="0 0 1"/></joint>"""


def frame(name, parent, x, z=0.0):
    return f'<link name="{name}"/>' + joint(f"{name}_mount", "fixed", parent, name, x, z=z)


def rocker_angle(crank):
    """Freudenstein's answer, with the coupler's far end above the ground."""
    to_pin = CRANK * np.exp(1j * crank) - GROUND
    cosine = (abs(to_pin) ** 2 + ROCKER**2 - COUPLER**2) / (2 * abs(to_pin) * ROCKER)
    return np.angle(to_pin) % (2 * np.pi) - np.arccos(cosine)


def four_bar(closure="", assembled=True, crank_attributes=""):
    """At joint zero the crank points along +y. Unless `assembled`, the loop is wide open."""
    rocker = rocker_angle(np.pi / 2)
    coupler = np.angle(GROUND + ROCKER * np.exp(1j * rocker) - 1j * CRANK)
    bend, lean = (coupler - np.pi / 2, rocker) if assembled else (-0.6, 0.9)
    return f"""<?xml version="1.0"?>
<robot name="four_bar">
  <link name="base"/>
  {link("crank", CRANK)} {link("coupler", COUPLER)} {link("rocker", ROCKER)}
  {joint("drive", "continuous", "base", "crank", 0, np.pi / 2, extra=crank_attributes)}
  {joint("knee", "continuous", "crank", "coupler", CRANK, bend)}
  {joint("pivot", "continuous", "base", "rocker", GROUND, lean)}
  {frame("tool0", "rocker", ROCKER)}
  {closure}
</robot>
"""


MOTOR = '<transmission name="motor"><joint name="drive"/></transmission>'
HINGE = f"""<constraint name="pin" type="revolute">
  <parent link="coupler"/><parent_origin xyz="{COUPLER} 0 0"/><parent_axis xyz="0 0 1"/>
  <child link="rocker"/><child_origin xyz="{ROCKER} 0 0"/><child_axis xyz="0 0 1"/>
</constraint>"""
