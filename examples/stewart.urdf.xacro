<?xml version="1.0"?>
<!-- A Stewart platform with everything in one file: tree, loops, motors and roles. The plate hangs
     on six massless joints from the base, which is a common way to write a floating body, and
     each leg closes a loop with a ball. -->
<robot name="stewart" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <pkm_arguments names="base_radius plate_radius working_height" unit="m" sign="positive"/>
  <pkm_arguments names="max_force" unit="N" sign="positive"/>
  <xacro:arg name="base_radius" default="0.3"/>
  <xacro:arg name="plate_radius" default="0.18"/>
  <xacro:arg name="working_height" default="0.4"/>
  <xacro:arg name="max_force" default="300"/>
  <xacro:property name="base" value="$(arg base_radius)"/>
  <xacro:property name="plate" value="$(arg plate_radius)"/>
  <xacro:property name="height" value="$(arg working_height)"/>

  <pkm version="1" tool="plate" axes="x y z roll pitch yaw" home="0 0 ${height} 0 0 0">
    <workspace radius="0.08" height="0.08"/>
    <demo start="-0.06 0 ${height} 0 -0.2 -0.2" goal="0.06 0.02 ${height + 0.02} 0.1 0.2 0.2"
      duration="0.5"/>
  </pkm>

  <xacro:macro name="body" params="name mass radius length color x:=0 pitch:=0">
    <link name="${name}">
      <inertial>
        <origin xyz="${x} 0 0" rpy="0 ${pitch} 0"/>
        <mass value="${mass}"/>
        <inertia ixx="${mass * (radius**2 / 4 + length**2 / 12)}" ixy="0" ixz="0" iyz="0"
          iyy="${mass * (radius**2 / 4 + length**2 / 12)}" izz="${mass * radius**2 / 2}"/>
      </inertial>
      <visual>
        <origin xyz="${x} 0 0" rpy="0 ${pitch} 0"/>
        <geometry><cylinder radius="${radius}" length="${length}"/></geometry>
        <material name="${name}"><color rgba="${color} 1"/></material>
      </visual>
    </link>
  </xacro:macro>

  <xacro:macro name="leg" params="index heading side">
    <xacro:property name="foot" value="${radians(heading + 12 * side)}"/>
    <xacro:property name="top" value="${radians(heading + 48 * side)}"/>
    <xacro:property name="dx" value="${plate * cos(top) - base * cos(foot)}"/>
    <xacro:property name="dy" value="${plate * sin(top) - base * sin(foot)}"/>
    <xacro:property name="length" value="${sqrt(dx**2 + dy**2 + height**2)}"/>

    <link name="cross_${index}"/>
    <xacro:body name="cylinder_${index}" mass="0.8" radius="0.018" length="${0.6 * length}"
      x="${0.3 * length}" pitch="${pi / 2}" color="0.13 0.45 0.80"/>
    <xacro:body name="piston_${index}" mass="0.3" radius="0.009" length="${0.7 * length}"
      x="${-0.35 * length}" pitch="${pi / 2}" color="0.62 0.65 0.70"/>
    <joint name="lean_${index}" type="continuous">
      <parent link="base_link"/>
      <child link="cross_${index}"/>
      <origin xyz="${base * cos(foot)} ${base * sin(foot)} 0"
        rpy="0 ${-asin(height / length)} ${atan2(dy, dx)}"/>
      <axis xyz="0 1 0"/>
    </joint>
    <joint name="sway_${index}" type="continuous">
      <parent link="cross_${index}"/>
      <child link="cylinder_${index}"/>
      <axis xyz="0 0 1"/>
    </joint>
    <joint name="leg_${index}" type="prismatic">
      <parent link="cylinder_${index}"/>
      <child link="piston_${index}"/>
      <origin xyz="${length} 0 0"/>
      <axis xyz="1 0 0"/>
      <limit lower="-0.12" upper="0.12" effort="$(arg max_force)" velocity="1"/>
    </joint>
    <transmission name="drive_${index}">
      <type>transmission_interface/SimpleTransmission</type>
      <joint name="leg_${index}"/>
    </transmission>
    <constraint name="ball_${index}" type="spherical">
      <parent link="piston_${index}"/>
      <child link="plate"/>
      <child_origin xyz="${plate * cos(top)} ${plate * sin(top)} 0"/>
    </constraint>
  </xacro:macro>

  <xacro:body name="base_link" mass="10" radius="${1.1 * base}" length="0.02" color="0.30 0.33 0.38"/>
  <xacro:body name="plate" mass="3" radius="${1.1 * plate}" length="0.015" color="0.95 0.55 0.12"/>
  <joint name="float" type="floating">
    <parent link="base_link"/>
    <child link="plate"/>
    <origin xyz="0 0 ${height}"/>
  </joint>
  <xacro:leg index="1" heading="0" side="-1"/>
  <xacro:leg index="2" heading="0" side="1"/>
  <xacro:leg index="3" heading="120" side="-1"/>
  <xacro:leg index="4" heading="120" side="1"/>
  <xacro:leg index="5" heading="240" side="-1"/>
  <xacro:leg index="6" heading="240" side="1"/>
</robot>
