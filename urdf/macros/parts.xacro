<?xml version="1.0"?>
<!-- Pieces that every family uses. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">

  <material name="frame"><color rgba="0.30 0.33 0.38 1"/></material>
  <material name="driven"><color rgba="0.13 0.45 0.80 1"/></material>
  <material name="passive"><color rgba="0.62 0.65 0.70 1"/></material>
  <material name="moving"><color rgba="0.95 0.55 0.12 1"/></material>

  <!-- "1 2 3", "1, 2, 3", "[1, 2, 3]" or 1 as a list of numbers. -->
  <xacro:property name="numbers"
    value="${lambda text: [float(word) for word in str(text).strip('[]()').replace(',', ' ').split()]}"/>
  <!-- One number for every limb, or one each. -->
  <xacro:property name="per_limb"
    value="${lambda name, text, count: numbers(text) * count if len(numbers(text)) == 1
             else numbers(text) if len(numbers(text)) == count
             else xacro.fatal('%s needs 1 or %d values, got %d' % (name, count, len(numbers(text))))}"/>

  <!-- Goes inside the pkm tag. rating_arguments.xacro fills it in. -->
  <xacro:macro name="ratings"/>

  <xacro:macro name="inertial" params="mass ixx iyy izz x:=0">
    <inertial>
      <origin xyz="${x} 0 0"/>
      <mass value="${mass}"/>
      <inertia ixx="${ixx}" iyy="${iyy}" izz="${izz}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </xacro:macro>

  <xacro:macro name="cylinder" params="radius length material along:=z xyz:='0 0 0'">
    <visual>
      <origin xyz="${xyz}" rpy="${pi/2 if along == 'y' else 0} ${pi/2 if along == 'x' else 0} 0"/>
      <geometry><cylinder radius="${radius}" length="${length}"/></geometry>
      <material name="${material}"/>
    </visual>
  </xacro:macro>

  <!-- The mass and the shape of a uniform round bar along x, whose middle is at `x`. -->
  <xacro:macro name="round_bar" params="mass radius length x material">
    <xacro:property name="across" value="${mass * (radius**2 / 4 + length**2 / 12)}"/>
    <xacro:inertial mass="${mass}" x="${x}" ixx="${mass * radius**2 / 2}" iyy="${across}"
      izz="${across}"/>
    <xacro:cylinder along="x" radius="${radius}" length="${length}" xyz="${x} 0 0"
      material="${material}"/>
  </xacro:macro>

  <!-- The same of a level disc. -->
  <xacro:macro name="disc" params="mass radius thickness material">
    <xacro:property name="across" value="${mass * (radius**2 / 4 + thickness**2 / 12)}"/>
    <xacro:inertial mass="${mass}" ixx="${across}" iyy="${across}" izz="${mass * radius**2 / 2}"/>
    <xacro:cylinder radius="${radius}" length="${thickness}" material="${material}"/>
  </xacro:macro>

  <xacro:macro name="box" params="size material xyz:='0 0 0' rpy:='0 0 0'">
    <visual>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><box size="${size}"/></geometry>
      <material name="${material}"/>
    </visual>
  </xacro:macro>

  <xacro:macro name="ball" params="radius material xyz:='0 0 0'">
    <visual>
      <origin xyz="${xyz}"/>
      <geometry><sphere radius="${radius}"/></geometry>
      <material name="${material}"/>
    </visual>
  </xacro:macro>

  <xacro:macro name="hinge" params="name parent child axis xyz:='0 0 0' rpy:='0 0 0' damping:=0">
    <joint name="${name}" type="continuous">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <axis xyz="${axis}"/>
      <xacro:if value="${damping != 0}"><dynamics damping="${damping}"/></xacro:if>
    </joint>
  </xacro:macro>

  <xacro:macro name="weld" params="name parent child xyz:='0 0 0' rpy:='0 0 0'">
    <joint name="${name}" type="fixed">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="motor" params="name parent child axis lower upper effort velocity
      type:=revolute xyz:='0 0 0' rpy:='0 0 0' damping:=0 friction:=0">
    <joint name="${name}" type="${type}">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <axis xyz="${axis}"/>
      <limit lower="${lower}" upper="${upper}" effort="${effort}" velocity="${velocity}"/>
      <dynamics damping="${damping}" friction="${friction}"/>
    </joint>
    <transmission name="${name}_transmission">
      <type>transmission_interface/SimpleTransmission</type>
      <joint name="${name}">
        <hardwareInterface>hardware_interface/EffortJointInterface</hardwareInterface>
      </joint>
      <actuator name="${name}_actuator"><mechanicalReduction>1</mechanicalReduction></actuator>
    </transmission>
  </xacro:macro>

</robot>
