<?xml version="1.0"?>
<!-- The R4 as lightly as the peers can model it: one rod an arm, and a plate on three slides. -->
<robot name="r4_one_rod" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="part" params="name parent type axis xyz:='0 0 0' rpy:='0 0 0' mass:=0 x:=0 i:=0">
    <link name="${name}">
      <inertial>
        <origin xyz="${x} 0 0"/>
        <mass value="${mass}"/>
        <inertia ixx="0" iyy="${i}" izz="${i}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
    </link>
    <joint name="${name}_joint" type="${type}">
      <parent link="${parent}"/>
      <child link="${name}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <axis xyz="${axis}"/>
      <limit lower="-4" upper="4" effort="127" velocity="1000"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="limb" params="n">
    <xacro:property name="a" value="${n * pi / 2}"/>
    <xacro:part name="arm_${n}" parent="base" type="revolute" axis="0 -1 0" i="0.009"
      xyz="${0.12 * cos(a)} ${0.12 * sin(a)} 0" rpy="0 0 ${a}"/>
    <xacro:part name="elbow_${n}" parent="arm_${n}" type="revolute" axis="0 1 0" xyz="0.2 0 0"
      rpy="0 2 0"/>
    <xacro:part name="rod_${n}" parent="elbow_${n}" type="revolute" axis="0 0 1" mass="0.1" x="0.25"
      i="${0.1 * 0.5**2 / 12}"/>
    <xacro:part name="tip_${n}" parent="rod_${n}" type="fixed" axis="0 0 1" xyz="0.5 0 0"/>
    <xacro:part name="socket_${n}" parent="plate" type="fixed" axis="0 0 1"
      xyz="${0.05 * cos(a)} ${0.05 * sin(a)} 0"/>
  </xacro:macro>

  <link name="base"/>
  <xacro:part name="slide_x" parent="base" type="prismatic" axis="1 0 0" xyz="0 0 -0.48"/>
  <xacro:part name="slide_y" parent="slide_x" type="prismatic" axis="0 1 0"/>
  <xacro:part name="plate" parent="slide_y" type="prismatic" axis="0 0 1" mass="0.2"/>
  <xacro:limb n="0"/>
  <xacro:limb n="1"/>
  <xacro:limb n="2"/>
  <xacro:limb n="3"/>
</robot>
