<?xml version="1.0"?>
<robot name="five_bar">
  <material name="blue">
    <color rgba="0.13 0.45 0.80 1" />
  </material>
  <material name="grey">
    <color rgba="0.62 0.65 0.70 1" />
  </material>
  <link name="base">
    <visual>
      <origin xyz="0 0 -0.025" />
      <geometry>
        <box size="0.22 0.06 0.02" />
      </geometry>
      <material name="grey" />
    </visual>
  </link>
  <link name="left_crank">
    <inertial>
      <origin xyz="0.1 0 0" />
      <mass value="0.3" />
      <inertia ixx="0.00002" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0" />
    </inertial>
    <visual>
      <origin xyz="0.1 0 -0.008" />
      <geometry>
        <box size="0.22 0.02 0.01" />
      </geometry>
      <material name="blue" />
    </visual>
  </link>
  <joint name="left_shoulder" type="continuous">
    <parent link="base" />
    <child link="left_crank" />
    <origin xyz="-0.08 0 0" />
    <axis xyz="0 0 1" />
    <limit effort="10" velocity="20" />
  </joint>
  <link name="left_rod">
    <inertial>
      <origin xyz="0.15 0 0" />
      <mass value="0.2" />
      <inertia ixx="0.00002" iyy="0.0015" izz="0.0015" ixy="0" ixz="0" iyz="0" />
    </inertial>
    <visual>
      <origin xyz="0.15 0 0.004" />
      <geometry>
        <box size="0.32 0.02 0.01" />
      </geometry>
      <material name="grey" />
    </visual>
  </link>
  <joint name="left_elbow" type="continuous">
    <parent link="left_crank" />
    <child link="left_rod" />
    <origin xyz="0.2 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <link name="right_crank">
    <inertial>
      <origin xyz="0.1 0 0" />
      <mass value="0.3" />
      <inertia ixx="0.00002" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0" />
    </inertial>
    <visual>
      <origin xyz="0.1 0 -0.008" />
      <geometry>
        <box size="0.22 0.02 0.01" />
      </geometry>
      <material name="blue" />
    </visual>
  </link>
  <joint name="right_shoulder" type="continuous">
    <parent link="base" />
    <child link="right_crank" />
    <origin xyz="0.08 0 0" />
    <axis xyz="0 0 1" />
    <limit effort="10" velocity="20" />
  </joint>
  <link name="right_rod">
    <inertial>
      <origin xyz="0.15 0 0" />
      <mass value="0.2" />
      <inertia ixx="0.00002" iyy="0.0015" izz="0.0015" ixy="0" ixz="0" iyz="0" />
    </inertial>
    <visual>
      <origin xyz="0.15 0 0.004" />
      <geometry>
        <box size="0.32 0.02 0.01" />
      </geometry>
      <material name="grey" />
    </visual>
  </link>
  <joint name="right_elbow" type="continuous">
    <parent link="right_crank" />
    <child link="right_rod" />
    <origin xyz="0.2 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <constraint name="wrist" type="revolute">
    <parent link="left_rod" />
    <parent_origin xyz="0.3 0 0" rpy="0 0 0" />
    <parent_axis xyz="0 0 1" />
    <child link="right_rod" />
    <child_origin xyz="0.3 0 0" rpy="0 0 0" />
    <child_axis xyz="0 0 1" />
  </constraint>
  <transmission name="left_shoulder_transmission">
    <type>transmission_interface/SimpleTransmission</type>
    <joint name="left_shoulder">
      <hardwareInterface>hardware_interface/EffortJointInterface</hardwareInterface>
    </joint>
    <actuator name="left_shoulder_actuator">
      <mechanicalReduction>1</mechanicalReduction>
    </actuator>
  </transmission>
  <transmission name="right_shoulder_transmission">
    <type>transmission_interface/SimpleTransmission</type>
    <joint name="right_shoulder">
      <hardwareInterface>hardware_interface/EffortJointInterface</hardwareInterface>
    </joint>
    <actuator name="right_shoulder_actuator">
      <mechanicalReduction>1</mechanicalReduction>
    </actuator>
  </transmission>
  <pkm version="1" axes="x y" home="0 0.3" tool="pkm_tool" redundant="">
    <assembly joint="left_shoulder" position="2.498091544796509" />
    <assembly joint="left_elbow" position="-1.8545904360032246" />
    <assembly joint="right_shoulder" position="0.6435011087932845" />
    <assembly joint="right_elbow" position="1.8545904360032244" />
  </pkm>
  <link name="pkm_tool" />
  <joint name="pkm_tool_mount" type="fixed">
    <parent link="left_rod" />
    <child link="pkm_tool" />
    <origin xyz="0.3 0 0" rpy="0 0 0" />
  </joint>
</robot>
