<?xml version="1.0"?>
<!-- The R4 robot of Corbel's Tables I and II. -->
<robot name="delta4" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="macros/delta_triangles.xacro"/>
  <xacro:arg name="arms" default="4"/>
  <xacro:arg name="forearm_mass" default="0.3"/>
  <xacro:arg name="arm_inertia" default="0.071"/>
  <xacro:arg name="rotor_inertia" default="0.003"/>
  <xacro:arg name="max_torque" default="90"/>
  <xacro:include filename="macros/delta_arguments.xacro"/>
</robot>
