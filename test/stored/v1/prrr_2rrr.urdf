<?xml version="1.0"?>
<robot name="prrr_2rrr">
  <material name="frame">
    <color rgba="0.30 0.33 0.38 1" />
  </material>
  <material name="driven">
    <color rgba="0.13 0.45 0.80 1" />
  </material>
  <material name="passive">
    <color rgba="0.62 0.65 0.70 1" />
  </material>
  <material name="moving">
    <color rgba="0.95 0.55 0.12 1" />
  </material>
  <pkm axes="x y yaw" family="planar" home="0 0 0" redundant="rail_1" tool="tool0" version="1" working_mode="1.0 1.0 1.0">
    <workspace radius="0.1" />
    <demo duration="0.3" goal="0.1 0 0.3490658503988659" start="-0.1 0 0" />
  </pkm>
  <link name="base_link" />
  <link name="plate">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.25" />
      <inertia ixx="0.00102" ixy="0" ixz="0" iyy="0.00102" iyz="0" izz="0.002" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0" />
      <geometry>
        <cylinder length="0.00764" radius="0.0597" />
      </geometry>
      <material name="moving" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0.02985 0 0" />
      <geometry>
        <box size="0.0597 0.0074625 0.00955" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <link name="tool0" />
  <joint name="tool_mount" type="fixed">
    <parent link="plate" />
    <child link="tool0" />
    <origin rpy="0 0 0" xyz="0 0 0" />
  </joint>
  <link name="stand_1">
    <visual>
      <origin rpy="0 0 -3.141592653589793" xyz="0 0 -0.06494" />
      <geometry>
        <box size="0.5366 0.0191 0.012733333333333333" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="stand_1_mount" type="fixed">
    <parent link="base_link" />
    <child link="stand_1" />
    <origin rpy="0 0 0" xyz="1.5908161920924117e-17 -0.2598 0" />
  </joint>
  <link name="carriage_1">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.6" />
      <inertia ixx="0.000145924" ixy="0" ixz="0" iyy="0.000145924" iyz="0" izz="0.000145924" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.04202" />
      <geometry>
        <cylinder length="0.0382" radius="0.023874999999999997" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="rail_1" type="prismatic">
    <parent link="stand_1" />
    <child link="carriage_1" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="-1.0 -6.123233995736766e-17 0" />
    <limit effort="200" velocity="2.5" lower="-0.2492" upper="0.2492" />
    <dynamics damping="0" friction="0" />
  </joint>
  <transmission name="rail_1_transmission">
    <type>transmission_interface/SimpleTransmission</type>
    <joint name="rail_1">
      <hardwareInterface>hardware_interface/EffortJointInterface</hardwareInterface>
    </joint>
    <actuator name="rail_1_actuator">
      <mechanicalReduction>1</mechanicalReduction>
    </actuator>
  </transmission>
  <link name="arm_1">
    <inertial>
      <origin xyz="0.0955 0 0" />
      <mass value="0.16" />
      <inertia ixx="4.864133333333334e-06" ixy="0" ixz="0" iyy="0.00048641333333333337" iyz="0" izz="0.00048641333333333337" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0.0955 0 -0.0191" />
      <geometry>
        <box size="0.191 0.015916666666666666 0.00764" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.0191" />
      <geometry>
        <cylinder length="0.0191" radius="0.012733333333333334" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0.191 0 -0.0191" />
      <geometry>
        <cylinder length="0.015916666666666666" radius="0.010611111111111111" />
      </geometry>
      <material name="driven" />
    </visual>
  </link>
  <joint name="motor_1" type="revolute">
    <parent link="carriage_1" />
    <child link="arm_1" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 1" />
    <limit effort="20.0" velocity="40" lower="-9.42477796076938" upper="9.42477796076938" />
    <dynamics damping="0" friction="0" />
  </joint>
  <transmission name="motor_1_transmission">
    <type>transmission_interface/SimpleTransmission</type>
    <joint name="motor_1">
      <hardwareInterface>hardware_interface/EffortJointInterface</hardwareInterface>
    </joint>
    <actuator name="motor_1_actuator">
      <mechanicalReduction>1</mechanicalReduction>
    </actuator>
  </transmission>
  <link name="rod_1">
    <inertial>
      <origin xyz="0.116 0 0" />
      <mass value="0.13" />
      <inertia ixx="5.830933333333334e-06" ixy="0" ixz="0" iyy="0.0005830933333333334" iyz="0" izz="0.0005830933333333334" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0.116 0 -0.00955" />
      <geometry>
        <box size="0.232 0.019333333333333334 0.00928" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.00955" />
      <geometry>
        <cylinder length="0.023200000000000002" radius="0.015466666666666667" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0.232 0 -0.00955" />
      <geometry>
        <cylinder length="0.019333333333333334" radius="0.012888888888888889" />
      </geometry>
      <material name="passive" />
    </visual>
  </link>
  <joint name="elbow_1_swing" type="continuous">
    <parent link="arm_1" />
    <child link="rod_1" />
    <origin rpy="0 0 0" xyz="0.191 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <link name="wrist_1" />
  <joint name="wrist_swing" type="continuous">
    <parent link="rod_1" />
    <child link="wrist_1" />
    <origin rpy="0 0 0" xyz="0.232 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <joint name="plate_mount" type="fixed">
    <parent link="wrist_1" />
    <child link="plate" />
    <origin rpy="0 0 0" xyz="0 0.0597 0" />
  </joint>
  <link name="stand_2">
    <visual>
      <origin rpy="0 0 -5.235987755982988" xyz="0 0 -0.06494" />
      <geometry>
        <box size="0.0573 0.0191 0.012733333333333333" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="stand_2_mount" type="fixed">
    <parent link="base_link" />
    <child link="stand_2" />
    <origin rpy="0 0 0" xyz="-0.2249933999031972 0.1298999999999999 0" />
  </joint>
  <link name="carriage_2">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.6" />
      <inertia ixx="0.000145924" ixy="0" ixz="0" iyy="0.000145924" iyz="0" izz="0.000145924" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.04202" />
      <geometry>
        <cylinder length="0.0382" radius="0.023874999999999997" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="carriage_2_mount" type="fixed">
    <parent link="stand_2" />
    <child link="carriage_2" />
    <origin rpy="0 0 0" xyz="0 0 0" />
  </joint>
  <link name="arm_2">
    <inertial>
      <origin xyz="0.0955 0 0" />
      <mass value="0.16" />
      <inertia ixx="4.864133333333334e-06" ixy="0" ixz="0" iyy="0.00048641333333333337" iyz="0" izz="0.00048641333333333337" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0.0955 0 -0.0191" />
      <geometry>
        <box size="0.191 0.015916666666666666 0.00764" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.0191" />
      <geometry>
        <cylinder length="0.0191" radius="0.012733333333333334" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0.191 0 -0.0191" />
      <geometry>
        <cylinder length="0.015916666666666666" radius="0.010611111111111111" />
      </geometry>
      <material name="driven" />
    </visual>
  </link>
  <joint name="motor_2" type="revolute">
    <parent link="carriage_2" />
    <child link="arm_2" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 1" />
    <limit effort="20.0" velocity="40" lower="-9.42477796076938" upper="9.42477796076938" />
    <dynamics damping="0" friction="0" />
  </joint>
  <transmission name="motor_2_transmission">
    <type>transmission_interface/SimpleTransmission</type>
    <joint name="motor_2">
      <hardwareInterface>hardware_interface/EffortJointInterface</hardwareInterface>
    </joint>
    <actuator name="motor_2_actuator">
      <mechanicalReduction>1</mechanicalReduction>
    </actuator>
  </transmission>
  <link name="rod_2">
    <inertial>
      <origin xyz="0.116 0 0" />
      <mass value="0.13" />
      <inertia ixx="5.830933333333334e-06" ixy="0" ixz="0" iyy="0.0005830933333333334" iyz="0" izz="0.0005830933333333334" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0.116 0 -0.00955" />
      <geometry>
        <box size="0.232 0.019333333333333334 0.00928" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.00955" />
      <geometry>
        <cylinder length="0.023200000000000002" radius="0.015466666666666667" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0.232 0 -0.00955" />
      <geometry>
        <cylinder length="0.019333333333333334" radius="0.012888888888888889" />
      </geometry>
      <material name="passive" />
    </visual>
  </link>
  <joint name="elbow_2_swing" type="continuous">
    <parent link="arm_2" />
    <child link="rod_2" />
    <origin rpy="0 0 0" xyz="0.191 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <constraint name="wrist_2" type="revolute">
    <parent link="rod_2" />
    <parent_origin xyz="0.232 0 0" />
    <parent_axis xyz="0 0 1" />
    <child link="plate" />
    <child_origin xyz="-0.051701716605931 0.029849999999999984 0" />
    <child_axis xyz="0 0 1" />
  </constraint>
  <link name="stand_3">
    <visual>
      <origin rpy="0 0 -7.330382858376184" xyz="0 0 -0.06494" />
      <geometry>
        <box size="0.0573 0.0191 0.012733333333333333" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="stand_3_mount" type="fixed">
    <parent link="base_link" />
    <child link="stand_3" />
    <origin rpy="0 0 0" xyz="0.22499339990319706 0.1299000000000001 0" />
  </joint>
  <link name="carriage_3">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.6" />
      <inertia ixx="0.000145924" ixy="0" ixz="0" iyy="0.000145924" iyz="0" izz="0.000145924" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.04202" />
      <geometry>
        <cylinder length="0.0382" radius="0.023874999999999997" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="carriage_3_mount" type="fixed">
    <parent link="stand_3" />
    <child link="carriage_3" />
    <origin rpy="0 0 0" xyz="0 0 0" />
  </joint>
  <link name="arm_3">
    <inertial>
      <origin xyz="0.0955 0 0" />
      <mass value="0.16" />
      <inertia ixx="4.864133333333334e-06" ixy="0" ixz="0" iyy="0.00048641333333333337" iyz="0" izz="0.00048641333333333337" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0.0955 0 -0.0191" />
      <geometry>
        <box size="0.191 0.015916666666666666 0.00764" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.0191" />
      <geometry>
        <cylinder length="0.0191" radius="0.012733333333333334" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0.191 0 -0.0191" />
      <geometry>
        <cylinder length="0.015916666666666666" radius="0.010611111111111111" />
      </geometry>
      <material name="driven" />
    </visual>
  </link>
  <joint name="motor_3" type="revolute">
    <parent link="carriage_3" />
    <child link="arm_3" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 1" />
    <limit effort="20.0" velocity="40" lower="-9.42477796076938" upper="9.42477796076938" />
    <dynamics damping="0" friction="0" />
  </joint>
  <transmission name="motor_3_transmission">
    <type>transmission_interface/SimpleTransmission</type>
    <joint name="motor_3">
      <hardwareInterface>hardware_interface/EffortJointInterface</hardwareInterface>
    </joint>
    <actuator name="motor_3_actuator">
      <mechanicalReduction>1</mechanicalReduction>
    </actuator>
  </transmission>
  <link name="rod_3">
    <inertial>
      <origin xyz="0.116 0 0" />
      <mass value="0.13" />
      <inertia ixx="5.830933333333334e-06" ixy="0" ixz="0" iyy="0.0005830933333333334" iyz="0" izz="0.0005830933333333334" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0.116 0 -0.00955" />
      <geometry>
        <box size="0.232 0.019333333333333334 0.00928" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 -0.00955" />
      <geometry>
        <cylinder length="0.023200000000000002" radius="0.015466666666666667" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0.232 0 -0.00955" />
      <geometry>
        <cylinder length="0.019333333333333334" radius="0.012888888888888889" />
      </geometry>
      <material name="passive" />
    </visual>
  </link>
  <joint name="elbow_3_swing" type="continuous">
    <parent link="arm_3" />
    <child link="rod_3" />
    <origin rpy="0 0 0" xyz="0.191 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <constraint name="wrist_3" type="revolute">
    <parent link="rod_3" />
    <parent_origin xyz="0.232 0 0" />
    <parent_axis xyz="0 0 1" />
    <child link="plate" />
    <child_origin xyz="0.051701716605930974 0.02985000000000003 0" />
    <child_axis xyz="0 0 1" />
  </constraint>
</robot>
