<?xml version="1.0"?>
<!-- Krut's I4R prototype. -->
<robot name="i4r" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="macros/i4r.xacro"/>
  <xacro:include filename="macros/rating_arguments.xacro"/>

  <xacro:arg name="base_offset" default="0.3"/>
  <xacro:arg name="plate_offset" default="0.142"/>
  <xacro:arg name="arm_length" default="0.351"/>
  <xacro:arg name="forearm_length" default="0.8"/>
  <xacro:arg name="pulley_radius" default="0.021"/>
  <xacro:arg name="workspace_radius" default="0.5"/>
  <xacro:arg name="workspace_height" default="0.2"/>

  <!-- Assumed. The paper gives no masses or motors, and at its height of -0.53 m part of the
       workspace is out of reach. -->
  <xacro:arg name="working_height" default="-0.6"/>
  <xacro:arg name="plate_mass" default="0.8"/>
  <xacro:arg name="forearm_mass" default="0.3"/>
  <xacro:arg name="arm_inertia" default="0.04"/>
  <xacro:arg name="rotor_inertia" default="0.02"/>
  <xacro:arg name="tool_inertia" default="5e-05"/>
  <xacro:arg name="max_torque" default="120"/>
  <xacro:arg name="max_speed" default="40"/>
  <xacro:arg name="rod_spacing" default="0.1"/>
  <xacro:arg name="ball_cone" default="${radians(45)}"/>
  <xacro:arg name="damping" default="0"/>
  <xacro:arg name="friction" default="0"/>

  <!-- What each argument measures, so that 250mm is converted and a negative limit refused. -->
  <pkm_arguments unit="m" sign="positive"
    names="base_offset plate_offset arm_length forearm_length pulley_radius rod_spacing"/>
  <pkm_arguments unit="m" sign="non_negative" names="workspace_radius workspace_height"/>
  <pkm_arguments unit="m" names="working_height"/>
  <pkm_arguments unit="rad" sign="positive" names="ball_cone"/>
  <pkm_arguments unit="kg" sign="non_negative" names="plate_mass forearm_mass"/>
  <pkm_arguments unit="kg m^2" sign="non_negative"
    names="arm_inertia rotor_inertia tool_inertia"/>
  <pkm_arguments unit="N m" sign="positive" list="true" names="max_torque"/>
  <pkm_arguments unit="rad/s" sign="positive" names="max_speed"/>
  <pkm_arguments unit="N m s/rad" sign="non_negative" names="damping"/>
  <pkm_arguments unit="N m" sign="non_negative" names="friction"/>

  <xacro:i4r base_offset="$(arg base_offset)" plate_offset="$(arg plate_offset)"
    arm_length="$(arg arm_length)" forearm_length="$(arg forearm_length)"
    pulley_radius="$(arg pulley_radius)" workspace_radius="$(arg workspace_radius)"
    workspace_height="$(arg workspace_height)" working_height="$(arg working_height)"
    plate_mass="$(arg plate_mass)" forearm_mass="$(arg forearm_mass)"
    arm_inertia="$(arg arm_inertia)" rotor_inertia="$(arg rotor_inertia)"
    tool_inertia="$(arg tool_inertia)" max_torque="$(arg max_torque)" max_speed="$(arg max_speed)"
    rod_spacing="$(arg rod_spacing)" damping="$(arg damping)" friction="$(arg friction)"
    ball_cone="$(arg ball_cone)"/>
</robot>
