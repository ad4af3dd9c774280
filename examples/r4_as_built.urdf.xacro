<?xml version="1.0"?>
<!-- An R4 as a workshop might build it: each limb's radius, heading, lengths and zero are about a
     millimetre from the drawing's. -->
<robot name="r4_as_built" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="../urdf/macros/parts.xacro"/>
  <xacro:include filename="../urdf/macros/parallelogram.xacro"/>

  <pkm version="1" family="delta" tool="tool0" axes="x y z" home="0 0 -0.48">
    <workspace radius="0.3" height="0.1"/>
  </pkm>
  <link name="base_link"/>
  <link name="plate">
    <xacro:inertial mass="0.2" ixx="1.3e-4" iyy="1.3e-4" izz="2.5e-4"/>
  </link>
  <link name="tool0"/>
  <xacro:weld name="tool_mount" parent="plate" child="tool0"/>

  <!-- Lengths are in millimetres, and angles in degrees. -->
  <xacro:macro name="limb" params="index heading zero base plate arm rod">
    <xacro:parallelogram_limb index="${index}" angle="${radians(heading)}" tilt="${radians(zero)}"
      base_radius="${base / 1000}" plate_radius="${plate / 1000}" arm_length="${arm / 1000}"
      forearm_length="${rod / 1000}" rod_spacing="0.06" sense="-1" plate="plate" torque="127"
      lower="${-pi}" upper="${pi}" max_speed="100" forearm_mass="0.1" arm_inertia="0.005"
      rotor_inertia="0.004" damping="0" friction="0"/>
  </xacro:macro>
  <xacro:limb index="1" heading="0.3" zero="0.2" base="121.1" plate="49.4" arm="199.2" rod="501.2"/>
  <xacro:limb index="2" heading="89.6" zero="-0.3" base="119.3" plate="50.8" arm="200.9" rod="500.7"/>
  <xacro:limb index="3" heading="180.4" zero="0.3" base="120.8" plate="51.0" arm="201.1" rod="499.1"/>
  <xacro:limb index="4" heading="270.2" zero="0.25" base="119.0" plate="49.1" arm="199.0" rod="499.2"/>
</robot>
