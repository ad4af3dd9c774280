<?xml version="1.0"?>
<!-- The NR robot of Corbel's Tables I and II. -->
<robot name="delta3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="macros/delta_triangles.xacro"/>
  <xacro:arg name="arms" default="3"/>
  <xacro:arg name="forearm_mass" default="0.4"/>
  <xacro:arg name="arm_inertia" default="0.094"/>
  <xacro:arg name="rotor_inertia" default="0.004"/>
  <xacro:arg name="max_torque" default="120"/>
  <xacro:include filename="macros/delta_arguments.xacro"/>
</robot>
