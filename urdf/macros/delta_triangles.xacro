<?xml version="1.0"?>
<!-- A Delta's lengths as hobbyists give them. f and e are the sides of the equilateral triangles
     whose sides' midpoints hold the motors and the wrists; rf is the arm and re the forearm.
     An argument's first default counts, so this file is included before any other is set. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <pkm_arguments unit="m" sign="positive" words="none" names="re rf"/>
  <pkm_arguments unit="m" sign="non_negative" words="none" names="e f"/>
  <pkm_arguments unit="m" sign="positive" names="arm_length forearm_length"/>
  <pkm_arguments unit="m" sign="non_negative" names="base_radius plate_radius"/>
  <xacro:arg name="e" default="none"/>
  <xacro:arg name="f" default="none"/>
  <xacro:arg name="re" default="none"/>
  <xacro:arg name="rf" default="none"/>

  <xacro:macro name="same_length" params="name value other other_value">
    <xacro:if value="${fabs(value - other_value) > 1e-9}">
      ${xacro.fatal('%s and %s set the same length; give one of them' % (name, other))}
    </xacro:if>
  </xacro:macro>

  <xacro:if value="${'$(arg f)' != 'none'}">
    <xacro:arg name="base_radius" default="${$(arg f) / sqrt(12)}"/>
    <xacro:same_length name="f" value="${$(arg f) / sqrt(12)}" other="base_radius"
      other_value="$(arg base_radius)"/>
  </xacro:if>
  <xacro:if value="${'$(arg e)' != 'none'}">
    <xacro:arg name="plate_radius" default="${$(arg e) / sqrt(12)}"/>
    <xacro:same_length name="e" value="${$(arg e) / sqrt(12)}" other="plate_radius"
      other_value="$(arg plate_radius)"/>
  </xacro:if>
  <xacro:if value="${'$(arg rf)' != 'none'}">
    <xacro:arg name="arm_length" default="$(arg rf)"/>
    <xacro:same_length name="rf" value="$(arg rf)" other="arm_length"
      other_value="$(arg arm_length)"/>
  </xacro:if>
  <xacro:if value="${'$(arg re)' != 'none'}">
    <xacro:arg name="forearm_length" default="$(arg re)"/>
    <xacro:same_length name="re" value="$(arg re)" other="forearm_length"
      other_value="$(arg forearm_length)"/>
  </xacro:if>

  <!-- All four make another machine. It works with its arms 30° down, and its masses and motors
       are those of the r4, scaled by the forearm. -->
  <xacro:if value="${'none' not in '$(arg e) $(arg f) $(arg re) $(arg rf)'}">
    <xacro:property name="scale" value="${$(arg re) / 0.5}"/>
    <xacro:property name="elbow_gap"
      value="${($(arg f) - $(arg e)) / sqrt(12) + $(arg rf) * cos(pi / 6)}"/>
    <xacro:arg name="working_height"
      default="${-$(arg rf) / 2 - sqrt(max($(arg re)**2 - elbow_gap**2, 0))}"/>
    <xacro:arg name="workspace_radius" default="${$(arg rf) / 2}"/>
    <xacro:arg name="workspace_height" default="${$(arg rf) / 3}"/>
    <xacro:arg name="rod_spacing" default="${0.06 * scale}"/>
    <xacro:arg name="plate_mass" default="${0.2 * scale**3}"/>
    <xacro:arg name="forearm_mass" default="${0.1 * scale**3}"/>
    <xacro:arg name="arm_inertia" default="${0.125 * scale**3 * $(arg rf)**2}"/>
    <xacro:arg name="rotor_inertia" default="${0.004 * scale**5}"/>
    <xacro:arg name="max_torque" default="${127 * scale**4}"/>
    <xacro:arg name="demo_acceleration" default="10"/>
  </xacro:if>
</robot>
