<?xml version="1.0"?>
<!-- A tilting platform on three hinged legs (3-RPS), at 0°, 120° and 240°. A motor's position is
     its leg's length, from hinge to ball. The plate's x, y and yaw are parasitic: they follow from
     its tilt. The defaults are those of a bench-top platform on electric cylinders. -->
<robot name="3rps" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="macros/platform.xacro"/>
  <xacro:include filename="macros/force_rating_arguments.xacro"/>

  <pkm_arguments unit="m" sign="positive" names="base_radius plate_radius working_height stroke"/>
  <pkm_arguments unit="m" sign="non_negative" names="workspace_height"/>
  <pkm_arguments unit="rad" sign="positive" names="ball_cone"/>
  <pkm_arguments unit="kg" sign="non_negative" names="plate_mass leg_mass"/>
  <pkm_arguments unit="N" sign="positive" names="max_force"/>
  <pkm_arguments unit="m/s" sign="positive" names="max_speed"/>
  <pkm_arguments unit="N s/m" sign="non_negative" names="damping"/>
  <pkm_arguments unit="N" sign="non_negative" names="friction"/>

  <xacro:arg name="base_radius" default="0.2"/>
  <xacro:arg name="plate_radius" default="${0.75 * $(arg base_radius)}"/>
  <xacro:arg name="working_height" default="${1.5 * $(arg base_radius)}"/>
  <xacro:arg name="stroke" default="${$(arg working_height) / 2}"/>
  <xacro:arg name="workspace_height" default="${$(arg stroke) / 2}"/>
  <xacro:arg name="ball_cone" default="${radians(40)}"/>
  <xacro:arg name="plate_mass" default="2"/>
  <xacro:arg name="leg_mass" default="0.9"/>
  <xacro:arg name="max_force" default="300"/>
  <xacro:arg name="max_speed" default="0.5"/>
  <xacro:arg name="damping" default="0"/>
  <xacro:arg name="friction" default="0"/>

  <xacro:property name="base_radius" value="$(arg base_radius)"/>
  <xacro:property name="plate_radius" value="$(arg plate_radius)"/>
  <xacro:property name="height" value="$(arg working_height)"/>
  <xacro:property name="leg_length" value="${hypot(base_radius - plate_radius, height)}"/>
  <xacro:property name="lift" value="${$(arg workspace_height) / 4}"/>
  <xacro:property name="tilt" value="${min(0.2, $(arg stroke) / plate_radius / 5)}"/>

  <pkm version="1" tool="tool0" axes="z roll pitch" home="${height} 0 0" rated="all">
    <!-- Along a single axis, the radius is half of the range. -->
    <workspace radius="${$(arg workspace_height) / 2}"/>
    <demo start="${height - lift} 0 ${-tilt}" goal="${height + lift} ${tilt} 0" duration="0.6"/>
    <assembly joint="leg_1" position="${leg_length}"/>
    <assembly joint="leg_2" position="${leg_length}"/>
    <assembly joint="leg_3" position="${leg_length}"/>
    <xacro:ratings/>
  </pkm>

  <xacro:macro name="leg" params="index heading">
    <xacro:telescopic_leg index="${index}" foot="${heading}" top="${heading}" bearing="${heading}"
      elevation="${atan2(height, plate_radius - base_radius)}" length="${leg_length}" sways="false"/>
  </xacro:macro>

  <xacro:base_and_plate plate_mass="$(arg plate_mass)" base_depth="${leg_length / 28}"/>
  <xacro:leg index="1" heading="0"/>
  <xacro:leg index="2" heading="${2 * pi / 3}"/>
  <xacro:leg index="3" heading="${4 * pi / 3}"/>
</robot>
