<?xml version="1.0"?>
<!-- Optional ratings of a robot's turning motors, at the joint, and of its rods. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="continuous_torque" default="none"/>
  <xacro:arg name="curve_speeds" default="none"/>
  <xacro:arg name="curve_torques" default="none"/>
  <xacro:arg name="max_rod_force" default="none"/>

  <pkm_arguments unit="N m" sign="positive" words="none" names="continuous_torque"/>
  <pkm_arguments unit="rad/s" sign="non_negative" list="true" words="none" names="curve_speeds"/>
  <pkm_arguments unit="N m" sign="non_negative" list="true" words="none" names="curve_torques"/>
  <pkm_arguments unit="N" sign="positive" words="none" names="max_rod_force"/>

  <xacro:macro name="ratings">
    <xacro:if value="${'$(arg continuous_torque)' != 'none'}">
      <motor continuous_torque="$(arg continuous_torque)"/>
    </xacro:if>
    <xacro:if value="${'$(arg curve_speeds)' != 'none'}">
      <motor curve_speeds="$(arg curve_speeds)"/>
    </xacro:if>
    <xacro:if value="${'$(arg curve_torques)' != 'none'}">
      <motor curve_torques="$(arg curve_torques)"/>
    </xacro:if>
    <xacro:if value="${'$(arg max_rod_force)' != 'none'}">
      <force_limit force="$(arg max_rod_force)"/>
    </xacro:if>
  </xacro:macro>
</robot>
