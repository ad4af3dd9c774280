<?xml version="1.0"?>
<!-- A Stewart-Gough platform (6-UPS). A motor's position is its leg's length, from joint to joint.
     The legs stand in pairs about the headings 0°, 120° and 240°, and count anticlockwise. The two
     of a pair are `base_spread` apart on the base, and `plate_spread` on the plate. The defaults
     are those of a bench-top platform on electric cylinders. -->
<robot name="stewart" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="macros/platform.xacro"/>
  <xacro:include filename="macros/force_rating_arguments.xacro"/>

  <pkm_arguments unit="m" sign="positive" names="base_radius plate_radius working_height stroke"/>
  <pkm_arguments unit="m" sign="non_negative" names="workspace_radius workspace_height"/>
  <pkm_arguments unit="deg" sign="non_negative" names="base_spread plate_spread"/>
  <pkm_arguments unit="rad" sign="positive" names="ball_cone"/>
  <pkm_arguments unit="kg" sign="non_negative" names="plate_mass leg_mass"/>
  <pkm_arguments unit="N" sign="positive" names="max_force"/>
  <pkm_arguments unit="m/s" sign="positive" names="max_speed"/>
  <pkm_arguments unit="N s/m" sign="non_negative" names="damping"/>
  <pkm_arguments unit="N" sign="non_negative" names="friction"/>

  <xacro:arg name="base_radius" default="0.3"/>
  <xacro:arg name="plate_radius" default="${0.6 * $(arg base_radius)}"/>
  <xacro:arg name="base_spread" default="24"/>
  <xacro:arg name="plate_spread" default="96"/>
  <xacro:arg name="working_height" default="${4 * $(arg base_radius) / 3}"/>
  <xacro:arg name="stroke" default="${$(arg working_height) / 2}"/>
  <xacro:arg name="workspace_radius" default="${0.4 * $(arg stroke)}"/>
  <xacro:arg name="workspace_height" default="${0.4 * $(arg stroke)}"/>
  <xacro:arg name="ball_cone" default="${radians(40)}"/>
  <xacro:arg name="plate_mass" default="3"/>
  <xacro:arg name="leg_mass" default="1.1"/>
  <xacro:arg name="max_force" default="300"/>
  <xacro:arg name="max_speed" default="0.5"/>
  <xacro:arg name="damping" default="0"/>
  <xacro:arg name="friction" default="0"/>

  <xacro:property name="base_radius" value="$(arg base_radius)"/>
  <xacro:property name="plate_radius" value="$(arg plate_radius)"/>
  <xacro:property name="height" value="$(arg working_height)"/>
  <xacro:property name="twist" value="${radians($(arg plate_spread) - $(arg base_spread)) / 2}"/>
  <xacro:if value="${fabs(sin(twist)) &lt; 1e-6}">
    ${xacro.fatal('with base_spread equal to plate_spread the platform is singular at every pose')}
  </xacro:if>
  <xacro:property name="leg_length"
    value="${hypot(plate_radius * cos(twist) - base_radius, plate_radius * sin(twist), height)}"/>
  <xacro:property name="shift" value="${$(arg workspace_radius) / 2}"/>
  <xacro:property name="tilt" value="${min(0.15, $(arg stroke) / plate_radius / 8)}"/>

  <pkm version="1" tool="tool0" axes="x y z roll pitch yaw" home="0 0 ${height} 0 0 0" rated="all">
    <workspace radius="$(arg workspace_radius)" height="$(arg workspace_height)"/>
    <demo start="${-shift} 0 ${height} 0 ${-tilt} ${-tilt}"
      goal="${shift} 0 ${height} ${tilt} 0 ${tilt}" duration="0.6"/>
    <assembly joint="leg_1" position="${leg_length}"/>
    <assembly joint="leg_2" position="${leg_length}"/>
    <assembly joint="leg_3" position="${leg_length}"/>
    <assembly joint="leg_4" position="${leg_length}"/>
    <assembly joint="leg_5" position="${leg_length}"/>
    <assembly joint="leg_6" position="${leg_length}"/>
    <xacro:ratings/>
  </pkm>

  <xacro:macro name="leg" params="index heading side">
    <xacro:property name="foot" value="${radians(heading + side * $(arg base_spread) / 2)}"/>
    <xacro:property name="top" value="${foot + side * twist}"/>
    <xacro:telescopic_leg index="${index}" foot="${foot}" top="${top}" length="${leg_length}"
      bearing="${atan2(plate_radius * sin(top) - base_radius * sin(foot),
                       plate_radius * cos(top) - base_radius * cos(foot))}"
      elevation="${asin(height / leg_length)}" sways="true"/>
  </xacro:macro>

  <xacro:base_and_plate plate_mass="$(arg plate_mass)" base_depth="${leg_length / 28}"/>
  <xacro:leg index="1" heading="0" side="-1"/>
  <xacro:leg index="2" heading="0" side="1"/>
  <xacro:leg index="3" heading="120" side="-1"/>
  <xacro:leg index="4" heading="120" side="1"/>
  <xacro:leg index="5" heading="240" side="-1"/>
  <xacro:leg index="6" heading="240" side="1"/>
</robot>
