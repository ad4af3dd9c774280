<?xml version="1.0"?>
<!-- The planar macro, set by xacro arguments. The including file gives the chains and rails.
     parameters:=santos takes Santos's Tables 1 and 2, and parameters:=ruiz takes Ruiz's Table 1.
     All motor ratings are assumed, as are Ruiz's two radii and carriage mass. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="planar.xacro"/>
  <xacro:include filename="rating_arguments.xacro"/>

  <xacro:arg name="parameters" default="santos"/>
  <xacro:property name="source" value="$(arg parameters)"/>
  <xacro:unless value="${source in ('santos', 'ruiz')}">
    ${xacro.fatal('parameters must be santos or ruiz, got %s' % source)}
  </xacro:unless>
  <xacro:property name="ruiz" value="${source == 'ruiz'}"/>

  <xacro:arg name="base_radius" default="${0.45 if ruiz else 0.2598}"/>
  <xacro:arg name="plate_radius" default="${0.1 if ruiz else 0.0597}"/>
  <xacro:arg name="arm_length" default="${0.4 if ruiz else 0.191}"/>
  <xacro:arg name="forearm_length" default="${0.4 if ruiz else 0.232}"/>
  <xacro:arg name="arm_mass" default="${7.0067 if ruiz else 0.16}"/>
  <xacro:arg name="forearm_mass" default="${1.1735 if ruiz else 0.13}"/>
  <xacro:arg name="arm_inertia" default="${0.0779 if ruiz else 'rod'}"/>
  <xacro:arg name="forearm_inertia" default="${0.0677 if ruiz else 'rod'}"/>
  <xacro:arg name="carriage_mass" default="${2 if ruiz else 0.6}"/>
  <xacro:arg name="plate_mass" default="${0.1421 if ruiz else 0.25}"/>
  <xacro:arg name="plate_inertia" default="${0.000563 if ruiz else 0.002}"/>
  <xacro:arg name="stroke" default="${0.3 if ruiz else 0.2492}"/>
  <xacro:arg name="max_torque" default="${100 if ruiz else 20}"/>
  <xacro:arg name="max_force" default="${1000 if ruiz else 200}"/>
  <xacro:arg name="workspace_radius" default="${0.15 if ruiz else 0.1}"/>
  <xacro:arg name="max_speed" default="40"/>
  <xacro:arg name="max_rail_speed" default="2.5"/>
  <xacro:arg name="working_mode" default="1"/>
  <xacro:arg name="damping" default="0"/>
  <xacro:arg name="friction" default="0"/>

  <!-- What each argument measures, so that 250mm is converted and a negative limit refused. -->
  <pkm_arguments unit="" names="chains"/>
  <pkm_arguments unit="" list="true" words="none" names="rails"/>
  <pkm_arguments unit="" list="true" names="working_mode"/>
  <pkm_arguments unit="m" sign="positive"
    names="base_radius plate_radius arm_length forearm_length stroke"/>
  <pkm_arguments unit="m" sign="non_negative" names="workspace_radius"/>
  <pkm_arguments unit="kg" sign="non_negative"
    names="arm_mass forearm_mass carriage_mass plate_mass"/>
  <pkm_arguments unit="kg m^2" sign="non_negative" words="rod"
    names="arm_inertia forearm_inertia"/>
  <pkm_arguments unit="kg m^2" sign="non_negative" names="plate_inertia"/>
  <pkm_arguments unit="N" sign="positive" names="max_force"/>
  <pkm_arguments unit="m/s" sign="positive" names="max_rail_speed"/>
  <pkm_arguments unit="N m" sign="positive" list="true" names="max_torque"/>
  <pkm_arguments unit="rad/s" sign="positive" names="max_speed"/>
  <pkm_arguments unit="N m s/rad" sign="non_negative" names="damping"/>
  <pkm_arguments unit="N m" sign="non_negative" names="friction"/>

  <xacro:planar chains="$(arg chains)" rails="$(arg rails)" base_radius="$(arg base_radius)"
    plate_radius="$(arg plate_radius)" arm_length="$(arg arm_length)"
    forearm_length="$(arg forearm_length)" arm_mass="$(arg arm_mass)"
    forearm_mass="$(arg forearm_mass)" arm_inertia="$(arg arm_inertia)"
    forearm_inertia="$(arg forearm_inertia)" carriage_mass="$(arg carriage_mass)"
    plate_mass="$(arg plate_mass)" plate_inertia="$(arg plate_inertia)" stroke="$(arg stroke)"
    max_torque="$(arg max_torque)" max_force="$(arg max_force)"
    workspace_radius="$(arg workspace_radius)" max_speed="$(arg max_speed)"
    max_rail_speed="$(arg max_rail_speed)" working_mode="$(arg working_mode)"
    damping="$(arg damping)" friction="$(arg friction)"/>
</robot>
