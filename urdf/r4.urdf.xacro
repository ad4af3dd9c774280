<?xml version="1.0"?>
<!-- Corbel's optimal 100 G design: the first row of Table VI, without its 0.25 kg load. -->
<robot name="r4" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="macros/delta_triangles.xacro"/>
  <xacro:arg name="arms" default="4"/>
  <xacro:arg name="base_radius" default="0.12"/>
  <xacro:arg name="plate_radius" default="0.05"/>
  <xacro:arg name="arm_length" default="0.2"/>
  <xacro:arg name="forearm_length" default="0.5"/>
  <xacro:arg name="plate_mass" default="0.2"/>
  <xacro:arg name="forearm_mass" default="0.1"/>
  <xacro:arg name="arm_inertia" default="0.005"/>
  <xacro:arg name="rotor_inertia" default="0.004"/>
  <xacro:arg name="max_torque" default="127"/>
  <xacro:arg name="rod_spacing" default="0.06"/>
  <xacro:arg name="working_height" default="-0.48"/>
  <xacro:arg name="demo_acceleration" default="981"/>
  <xacro:include filename="macros/delta_arguments.xacro"/>
</robot>
