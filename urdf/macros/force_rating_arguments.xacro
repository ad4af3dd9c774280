<?xml version="1.0"?>
<!-- Optional ratings of a robot's sliding motors, at the joint, and of its rods. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="continuous_force" default="none"/>
  <xacro:arg name="curve_speeds" default="none"/>
  <xacro:arg name="curve_forces" default="none"/>
  <xacro:arg name="max_rod_force" default="none"/>

  <pkm_arguments unit="N" sign="positive" words="none" names="continuous_force"/>
  <pkm_arguments unit="m/s" sign="non_negative" list="true" words="none" names="curve_speeds"/>
  <pkm_arguments unit="N" sign="non_negative" list="true" words="none" names="curve_forces"/>
  <pkm_arguments unit="N" sign="positive" words="none" names="max_rod_force"/>

  <xacro:macro name="ratings">
    <xacro:if value="${'$(arg continuous_force)' != 'none'}">
      <motor continuous_torque="$(arg continuous_force)"/>
    </xacro:if>
    <xacro:if value="${'$(arg curve_speeds)' != 'none'}">
      <motor curve_speeds="$(arg curve_speeds)"/>
    </xacro:if>
    <xacro:if value="${'$(arg curve_forces)' != 'none'}">
      <motor curve_torques="$(arg curve_forces)"/>
    </xacro:if>
    <xacro:if value="${'$(arg max_rod_force)' != 'none'}">
      <force_limit force="$(arg max_rod_force)"/>
    </xacro:if>
  </xacro:macro>
</robot>
