<?xml version="1.0"?>
<!-- The R6 robot of Corbel's Tables I and II. -->
<robot name="delta6" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="macros/delta_triangles.xacro"/>
  <xacro:arg name="arms" default="6"/>
  <xacro:arg name="forearm_mass" default="0.2"/>
  <xacro:arg name="arm_inertia" default="0.047"/>
  <xacro:arg name="rotor_inertia" default="0.002"/>
  <xacro:arg name="max_torque" default="60"/>
  <!-- At the other Deltas' spacing, the balls of neighbouring limbs would overlap. -->
  <xacro:arg name="rod_spacing" default="0.06"/>
  <xacro:include filename="macros/delta_arguments.xacro"/>
</robot>
