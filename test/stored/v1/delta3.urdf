<?xml version="1.0"?>
<robot name="delta3">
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
  <pkm axes="x y z" family="delta" home="0 0 -0.58" tool="tool0" version="1">
    <workspace height="0.1" radius="0.3" />
    <demo acceleration="100" goal="0.15 0 -0.58" start="-0.15 0 -0.58" />
  </pkm>
  <link name="base_link">
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.05833333333333333" />
      <geometry>
        <cylinder length="0.029166666666666664" radius="0.35" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <link name="plate">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.6" />
      <inertia ixx="0.0015384615384615387" ixy="0" ixz="0" iyy="0.0015384615384615387" iyz="0" izz="0.0030000000000000005" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0" />
      <geometry>
        <cylinder length="0.016666666666666666" radius="0.1118033988749895" />
      </geometry>
      <material name="moving" />
    </visual>
  </link>
  <link name="tool0" />
  <joint name="tool_mount" type="fixed">
    <parent link="plate" />
    <child link="tool0" />
    <origin rpy="0 0 0" xyz="0 0 0" />
  </joint>
  <link name="arm_1">
    <inertial>
      <origin xyz="0.175 0 0" />
      <mass value="2.302040816326531" />
      <inertia ixx="0.00294" ixy="0" ixz="0" iyy="0.0275" iyz="0" izz="0.025500000000000002" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.175 0 0" />
      <geometry>
        <cylinder length="0.35" radius="0.019444444444444445" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0.35 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.01" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.049999999999999996" />
      </geometry>
      <material name="driven" />
    </visual>
  </link>
  <joint name="motor_1" type="revolute">
    <parent link="base_link" />
    <child link="arm_1" />
    <origin rpy="0 0 0.0" xyz="0.35 0.0 0" />
    <axis xyz="0 -1 0" />
    <limit effort="120.0" velocity="100" lower="-3.141592653589793" upper="3.141592653589793" />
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
  <link name="cross_1a" />
  <link name="rod_1a">
    <inertial>
      <origin xyz="0.4 0 0" />
      <mass value="0.2" />
      <inertia ixx="1.066666666666667e-08" ixy="0" ixz="0" iyy="0.01066666666666667" iyz="0" izz="0.01066666666666667" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.4 0 0" />
      <geometry>
        <cylinder length="0.8" radius="0.006666666666666667" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin xyz="0 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
    <visual>
      <origin xyz="0.8 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="elbow_1a_swing" type="continuous">
    <parent link="arm_1" />
    <child link="cross_1a" />
    <origin rpy="0 2.4188584057763776 0" xyz="0.35 0.05 0" />
    <axis xyz="0 -1 0" />
  </joint>
  <joint name="elbow_1a_sway" type="continuous">
    <parent link="cross_1a" />
    <child link="rod_1a" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 -1" />
  </joint>
  <link name="wrist_1" />
  <link name="wrist_2" />
  <link name="wrist_3" />
  <joint name="wrist_twist" type="continuous">
    <parent link="rod_1a" />
    <child link="wrist_1" />
    <origin rpy="0 0 0" xyz="0.8 0 0" />
    <axis xyz="1 0 0" />
  </joint>
  <joint name="wrist_sway" type="continuous">
    <parent link="wrist_1" />
    <child link="wrist_2" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 -1" />
  </joint>
  <joint name="wrist_swing" type="continuous">
    <parent link="wrist_2" />
    <child link="wrist_3" />
    <origin rpy="0 -2.4188584057763776 0" xyz="0 0 0" />
    <axis xyz="0 -1 0" />
  </joint>
  <joint name="plate_mount" type="fixed">
    <parent link="wrist_3" />
    <child link="plate" />
    <origin rpy="0 0 -0.0" xyz="-0.1 -0.05 0" />
  </joint>
  <link name="cross_1b" />
  <link name="rod_1b">
    <inertial>
      <origin xyz="0.4 0 0" />
      <mass value="0.2" />
      <inertia ixx="1.066666666666667e-08" ixy="0" ixz="0" iyy="0.01066666666666667" iyz="0" izz="0.01066666666666667" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.4 0 0" />
      <geometry>
        <cylinder length="0.8" radius="0.006666666666666667" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin xyz="0 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
    <visual>
      <origin xyz="0.8 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="elbow_1b_swing" type="continuous">
    <parent link="arm_1" />
    <child link="cross_1b" />
    <origin rpy="0 2.4188584057763776 0" xyz="0.35 -0.05 0" />
    <axis xyz="0 -1 0" />
  </joint>
  <joint name="elbow_1b_sway" type="continuous">
    <parent link="cross_1b" />
    <child link="rod_1b" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 -1" />
  </joint>
  <constraint name="wrist_1b" type="spherical">
    <parent link="rod_1b" />
    <parent_origin xyz="0.8 0 0" />
    <child link="plate" />
    <child_origin xyz="0.1 -0.05 0" />
  </constraint>
  <link name="arm_2">
    <inertial>
      <origin xyz="0.175 0 0" />
      <mass value="2.302040816326531" />
      <inertia ixx="0.00294" ixy="0" ixz="0" iyy="0.0275" iyz="0" izz="0.025500000000000002" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.175 0 0" />
      <geometry>
        <cylinder length="0.35" radius="0.019444444444444445" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0.35 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.01" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.049999999999999996" />
      </geometry>
      <material name="driven" />
    </visual>
  </link>
  <joint name="motor_2" type="revolute">
    <parent link="base_link" />
    <child link="arm_2" />
    <origin rpy="0 0 2.0943951023931953" xyz="-0.1749999999999999 0.30310889132455354 0" />
    <axis xyz="0 -1 0" />
    <limit effort="120.0" velocity="100" lower="-3.141592653589793" upper="3.141592653589793" />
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
  <link name="cross_2a" />
  <link name="rod_2a">
    <inertial>
      <origin xyz="0.4 0 0" />
      <mass value="0.2" />
      <inertia ixx="1.066666666666667e-08" ixy="0" ixz="0" iyy="0.01066666666666667" iyz="0" izz="0.01066666666666667" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.4 0 0" />
      <geometry>
        <cylinder length="0.8" radius="0.006666666666666667" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin xyz="0 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
    <visual>
      <origin xyz="0.8 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="elbow_2a_swing" type="continuous">
    <parent link="arm_2" />
    <child link="cross_2a" />
    <origin rpy="0 2.4188584057763776 0" xyz="0.35 0.05 0" />
    <axis xyz="0 -1 0" />
  </joint>
  <joint name="elbow_2a_sway" type="continuous">
    <parent link="cross_2a" />
    <child link="rod_2a" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 -1" />
  </joint>
  <constraint name="wrist_2a" type="spherical">
    <parent link="rod_2a" />
    <parent_origin xyz="0.8 0 0" />
    <child link="plate" />
    <child_origin xyz="-0.09330127018922192 0.061602540378443885 0" />
  </constraint>
  <link name="cross_2b" />
  <link name="rod_2b">
    <inertial>
      <origin xyz="0.4 0 0" />
      <mass value="0.2" />
      <inertia ixx="1.066666666666667e-08" ixy="0" ixz="0" iyy="0.01066666666666667" iyz="0" izz="0.01066666666666667" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.4 0 0" />
      <geometry>
        <cylinder length="0.8" radius="0.006666666666666667" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin xyz="0 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
    <visual>
      <origin xyz="0.8 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="elbow_2b_swing" type="continuous">
    <parent link="arm_2" />
    <child link="cross_2b" />
    <origin rpy="0 2.4188584057763776 0" xyz="0.35 -0.05 0" />
    <axis xyz="0 -1 0" />
  </joint>
  <joint name="elbow_2b_sway" type="continuous">
    <parent link="cross_2b" />
    <child link="rod_2b" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 -1" />
  </joint>
  <constraint name="wrist_2b" type="spherical">
    <parent link="rod_2b" />
    <parent_origin xyz="0.8 0 0" />
    <child link="plate" />
    <child_origin xyz="-0.006698729810778042 0.11160254037844387 0" />
  </constraint>
  <link name="arm_3">
    <inertial>
      <origin xyz="0.175 0 0" />
      <mass value="2.302040816326531" />
      <inertia ixx="0.00294" ixy="0" ixz="0" iyy="0.0275" iyz="0" izz="0.025500000000000002" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.175 0 0" />
      <geometry>
        <cylinder length="0.35" radius="0.019444444444444445" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0.35 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.01" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.049999999999999996" />
      </geometry>
      <material name="driven" />
    </visual>
  </link>
  <joint name="motor_3" type="revolute">
    <parent link="base_link" />
    <child link="arm_3" />
    <origin rpy="0 0 4.1887902047863905" xyz="-0.17500000000000016 -0.30310889132455343 0" />
    <axis xyz="0 -1 0" />
    <limit effort="120.0" velocity="100" lower="-3.141592653589793" upper="3.141592653589793" />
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
  <link name="cross_3a" />
  <link name="rod_3a">
    <inertial>
      <origin xyz="0.4 0 0" />
      <mass value="0.2" />
      <inertia ixx="1.066666666666667e-08" ixy="0" ixz="0" iyy="0.01066666666666667" iyz="0" izz="0.01066666666666667" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.4 0 0" />
      <geometry>
        <cylinder length="0.8" radius="0.006666666666666667" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin xyz="0 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
    <visual>
      <origin xyz="0.8 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="elbow_3a_swing" type="continuous">
    <parent link="arm_3" />
    <child link="cross_3a" />
    <origin rpy="0 2.4188584057763776 0" xyz="0.35 0.05 0" />
    <axis xyz="0 -1 0" />
  </joint>
  <joint name="elbow_3a_sway" type="continuous">
    <parent link="cross_3a" />
    <child link="rod_3a" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 -1" />
  </joint>
  <constraint name="wrist_3a" type="spherical">
    <parent link="rod_3a" />
    <parent_origin xyz="0.8 0 0" />
    <child link="plate" />
    <child_origin xyz="-0.006698729810778126 -0.11160254037844386 0" />
  </constraint>
  <link name="cross_3b" />
  <link name="rod_3b">
    <inertial>
      <origin xyz="0.4 0 0" />
      <mass value="0.2" />
      <inertia ixx="1.066666666666667e-08" ixy="0" ixz="0" iyy="0.01066666666666667" iyz="0" izz="0.01066666666666667" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.4 0 0" />
      <geometry>
        <cylinder length="0.8" radius="0.006666666666666667" />
      </geometry>
      <material name="passive" />
    </visual>
    <visual>
      <origin xyz="0 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
    <visual>
      <origin xyz="0.8 0 0" />
      <geometry>
        <sphere radius="0.012307692307692308" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <joint name="elbow_3b_swing" type="continuous">
    <parent link="arm_3" />
    <child link="cross_3b" />
    <origin rpy="0 2.4188584057763776 0" xyz="0.35 -0.05 0" />
    <axis xyz="0 -1 0" />
  </joint>
  <joint name="elbow_3b_sway" type="continuous">
    <parent link="cross_3b" />
    <child link="rod_3b" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 -1" />
  </joint>
  <constraint name="wrist_3b" type="spherical">
    <parent link="rod_3b" />
    <parent_origin xyz="0.8 0 0" />
    <child link="plate" />
    <child_origin xyz="-0.09330127018922196 -0.061602540378443815 0" />
  </constraint>
</robot>
