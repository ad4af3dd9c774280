<?xml version="1.0"?>
<!-- A five-bar as a CAD exporter would leave it: an open tree with no loop, motors or tool, and far
     from assembled at zero. five_bar.pkm.yaml adds what it lacks. -->
<robot name="five_bar">
  <material name="blue"><color rgba="0.13 0.45 0.80 1"/></material>
  <material name="grey"><color rgba="0.62 0.65 0.70 1"/></material>

  <link name="base">
    <visual>
      <origin xyz="0 0 -0.025"/>
      <geometry><box size="0.22 0.06 0.02"/></geometry>
      <material name="grey"/>
    </visual>
  </link>

  <link name="left_crank">
    <inertial>
      <origin xyz="0.1 0 0"/>
      <mass value="0.3"/>
      <inertia ixx="0.00002" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.1 0 -0.008"/>
      <geometry><box size="0.22 0.02 0.01"/></geometry>
      <material name="blue"/>
    </visual>
  </link>
  <joint name="left_shoulder" type="continuous">
    <parent link="base"/>
    <child link="left_crank"/>
    <origin xyz="-0.08 0 0"/>
    <axis xyz="0 0 1"/>
  </joint>

  <link name="left_rod">
    <inertial>
      <origin xyz="0.15 0 0"/>
      <mass value="0.2"/>
      <inertia ixx="0.00002" iyy="0.0015" izz="0.0015" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.15 0 0.004"/>
      <geometry><box size="0.32 0.02 0.01"/></geometry>
      <material name="grey"/>
    </visual>
  </link>
  <joint name="left_elbow" type="continuous">
    <parent link="left_crank"/>
    <child link="left_rod"/>
    <origin xyz="0.2 0 0"/>
    <axis xyz="0 0 1"/>
  </joint>

  <link name="right_crank">
    <inertial>
      <origin xyz="0.1 0 0"/>
      <mass value="0.3"/>
      <inertia ixx="0.00002" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.1 0 -0.008"/>
      <geometry><box size="0.22 0.02 0.01"/></geometry>
      <material name="blue"/>
    </visual>
  </link>
  <joint name="right_shoulder" type="continuous">
    <parent link="base"/>
    <child link="right_crank"/>
    <origin xyz="0.08 0 0"/>
    <axis xyz="0 0 1"/>
  </joint>

  <link name="right_rod">
    <inertial>
      <origin xyz="0.15 0 0"/>
      <mass value="0.2"/>
      <inertia ixx="0.00002" iyy="0.0015" izz="0.0015" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.15 0 0.004"/>
      <geometry><box size="0.32 0.02 0.01"/></geometry>
      <material name="grey"/>
    </visual>
  </link>
  <joint name="right_elbow" type="continuous">
    <parent link="right_crank"/>
    <child link="right_rod"/>
    <origin xyz="0.2 0 0"/>
    <axis xyz="0 0 1"/>
  </joint>
</robot>
