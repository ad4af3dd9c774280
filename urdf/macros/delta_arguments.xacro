<?xml version="1.0"?>
<!-- The Delta macro, set by xacro arguments. The including file gives the arms, their masses and
     their motors. The geometry defaults to Corbel's Table I. The paper gives no speed limit, joint
     range, ball cone, rod spacing or working height, so those are assumed. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="delta.xacro"/>
  <xacro:include filename="rating_arguments.xacro"/>

  <xacro:arg name="base_radius" default="0.35"/>
  <xacro:arg name="plate_radius" default="0.1"/>
  <xacro:arg name="arm_length" default="0.35"/>
  <xacro:arg name="forearm_length" default="0.8"/>
  <xacro:arg name="plate_mass" default="0.6"/>
  <xacro:arg name="angles" default="even"/>
  <xacro:arg name="rod_spacing" default="0.1"/>
  <xacro:arg name="max_speed" default="100"/>
  <xacro:arg name="lower" default="${-pi}"/>
  <xacro:arg name="upper" default="${pi}"/>
  <xacro:arg name="ball_cone" default="${radians(40)}"/>
  <xacro:arg name="damping" default="0"/>
  <xacro:arg name="friction" default="0"/>
  <xacro:arg name="working_height" default="-0.58"/>
  <xacro:arg name="workspace_radius" default="0.3"/>
  <xacro:arg name="workspace_height" default="0.1"/>
  <xacro:arg name="demo_acceleration" default="100"/>

  <!-- What each argument measures, so that 250mm is converted and a negative limit refused. -->
  <pkm_arguments unit="" names="arms"/>
  <pkm_arguments unit="m" sign="positive" names="arm_length forearm_length rod_spacing"/>
  <pkm_arguments unit="m" sign="non_negative"
    names="base_radius plate_radius workspace_radius workspace_height"/>
  <pkm_arguments unit="m" names="working_height"/>
  <pkm_arguments unit="deg" list="true" words="even" names="angles"/>
  <pkm_arguments unit="rad" names="lower upper"/>
  <pkm_arguments unit="rad" sign="positive" names="ball_cone"/>
  <pkm_arguments unit="kg" sign="non_negative" names="plate_mass forearm_mass"/>
  <pkm_arguments unit="kg m^2" sign="non_negative" names="arm_inertia rotor_inertia"/>
  <pkm_arguments unit="m/s^2" sign="positive" names="demo_acceleration"/>
  <pkm_arguments unit="N m" sign="positive" list="true" names="max_torque"/>
  <pkm_arguments unit="rad/s" sign="positive" names="max_speed"/>
  <pkm_arguments unit="N m s/rad" sign="non_negative" names="damping"/>
  <pkm_arguments unit="N m" sign="non_negative" names="friction"/>

  <xacro:delta arms="$(arg arms)" forearm_mass="$(arg forearm_mass)"
    arm_inertia="$(arg arm_inertia)" rotor_inertia="$(arg rotor_inertia)"
    max_torque="$(arg max_torque)" base_radius="$(arg base_radius)"
    plate_radius="$(arg plate_radius)" arm_length="$(arg arm_length)"
    forearm_length="$(arg forearm_length)" plate_mass="$(arg plate_mass)" angles="$(arg angles)"
    rod_spacing="$(arg rod_spacing)" max_speed="$(arg max_speed)" lower="$(arg lower)"
    upper="$(arg upper)" damping="$(arg damping)" friction="$(arg friction)"
    working_height="$(arg working_height)" workspace_radius="$(arg workspace_radius)"
    workspace_height="$(arg workspace_height)" demo_acceleration="$(arg demo_acceleration)"
    ball_cone="$(arg ball_cone)"/>
</robot>
