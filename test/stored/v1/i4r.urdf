<?xml version="1.0"?>
<robot name="i4r">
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
  <pkm axes="x y z yaw" family="i4r" home="0 0 -0.6 0" tool="tool0" version="1" working_mode="-1 -1 -1 -1">
    <workspace height="0.2" radius="0.5" turn="6.283185307179586" />
    <demo acceleration="100" goal="0.15 0 -0.6 3.141592653589793" start="-0.15 0 -0.6 -3.141592653589793" />
  </pkm>
  <link name="base_link">
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0.06" />
      <geometry>
        <box size="0.6 0.6 0.03" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <link name="slider">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.4" />
      <inertia ixx="0.0020164" ixy="0" ixz="0" iyy="0.002688533333333333" iyz="0" izz="0.0040328" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 -0.142 0" />
      <geometry>
        <box size="0.354 0.06999999999999999 0.012" />
      </geometry>
      <material name="moving" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0 -0.086 0" />
      <geometry>
        <box size="0.04 0.11199999999999999 0.012" />
      </geometry>
      <material name="moving" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0 -0.028 0" />
      <geometry>
        <box size="0.19879999999999998 0.012 0.012" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <link name="plate">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.4" />
      <inertia ixx="0.0020164" ixy="0" ixz="0" iyy="0.002688533333333333" iyz="0" izz="0.0040328" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0.142 0" />
      <geometry>
        <box size="0.354 0.06999999999999999 0.012" />
      </geometry>
      <material name="moving" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0 0.086 0" />
      <geometry>
        <box size="0.04 0.11199999999999999 0.012" />
      </geometry>
      <material name="moving" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0 0.028 0" />
      <geometry>
        <box size="0.19879999999999998 0.012 0.012" />
      </geometry>
      <material name="frame" />
    </visual>
  </link>
  <link name="tool0">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.11111111111111112" />
      <inertia ixx="5e-05" ixy="0" ixz="0" iyy="5e-05" iyz="0" izz="5e-05" />
    </inertial>
    <visual>
      <origin rpy="0 0 0" xyz="0 0 0" />
      <geometry>
        <cylinder length="0.04" radius="0.021" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="0 0 0" xyz="0.025 0 -0.025" />
      <geometry>
        <box size="0.09 0.014 0.01" />
      </geometry>
      <material name="driven" />
    </visual>
  </link>
  <joint name="guide" type="prismatic">
    <parent link="slider" />
    <child link="plate" />
    <axis xyz="-1 0 0" />
    <limit effort="0" velocity="100" lower="-0.07257079029792424" upper="0.07257079029792424" />
  </joint>
  <joint name="pulley" type="continuous">
    <parent link="plate" />
    <child link="tool0" />
    <axis xyz="0 0 1" />
    <mimic joint="guide" multiplier="47.61904761904761" />
  </joint>
  <link name="arm_1">
    <inertial>
      <origin xyz="0.1755 0 0" />
      <mass value="0.9740180680351621" />
      <inertia ixx="0.0104" ixy="0" ixz="0" iyy="0.03" iyz="0" izz="0.02" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.1755 0 0" />
      <geometry>
        <cylinder length="0.351" radius="0.0195" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0.351 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.010028571428571428" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.05014285714285714" />
      </geometry>
      <material name="driven" />
    </visual>
  </link>
  <joint name="motor_1" type="revolute">
    <parent link="base_link" />
    <child link="arm_1" />
    <origin rpy="0 -1.5707963267948966 3.9269908169872414" xyz="-0.30000000000000004 -0.3 0" />
    <axis xyz="0 1 0" />
    <limit effort="120.0" velocity="40" lower="-1.5707963267948966" upper="4.71238898038469" />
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
      <mass value="0.15" />
      <inertia ixx="8.000000000000002e-09" ixy="0" ixz="0" iyy="0.008000000000000002" iyz="0" izz="0.008000000000000002" />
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
    <origin rpy="0 3.4246651496836726 0" xyz="0.351 0.05 0" />
    <axis xyz="0 1 0" />
  </joint>
  <joint name="elbow_1a_sway" type="continuous">
    <parent link="cross_1a" />
    <child link="rod_1a" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 1" />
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
    <axis xyz="0 0 1" />
  </joint>
  <joint name="wrist_swing" type="continuous">
    <parent link="wrist_2" />
    <child link="wrist_3" />
    <origin rpy="0 -1.8538688228887759 0" xyz="0 0 0" />
    <axis xyz="0 1 0" />
  </joint>
  <joint name="slider_mount" type="fixed">
    <parent link="wrist_3" />
    <child link="slider" />
    <origin rpy="0 0 -3.9269908169872414" xyz="-0.20081832585697948 -0.05 0" />
  </joint>
  <link name="cross_1b" />
  <link name="rod_1b">
    <inertial>
      <origin xyz="0.4 0 0" />
      <mass value="0.15" />
      <inertia ixx="8.000000000000002e-09" ixy="0" ixz="0" iyy="0.008000000000000002" iyz="0" izz="0.008000000000000002" />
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
    <origin rpy="0 3.4246651496836726 0" xyz="0.351 -0.05 0" />
    <axis xyz="0 1 0" />
  </joint>
  <joint name="elbow_1b_sway" type="continuous">
    <parent link="cross_1b" />
    <child link="rod_1b" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <constraint name="wrist_1b" type="spherical">
    <parent link="rod_1b" />
    <parent_origin xyz="0.8 0 0" />
    <child link="slider" />
    <child_origin xyz="-0.17735533905932738 -0.1066446609406726 0" />
  </constraint>
  <link name="arm_2">
    <inertial>
      <origin xyz="0.1755 0 0" />
      <mass value="0.9740180680351621" />
      <inertia ixx="0.0104" ixy="0" ixz="0" iyy="0.03" iyz="0" izz="0.02" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.1755 0 0" />
      <geometry>
        <cylinder length="0.351" radius="0.0195" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0.351 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.010028571428571428" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.05014285714285714" />
      </geometry>
      <material name="driven" />
    </visual>
  </link>
  <joint name="motor_2" type="revolute">
    <parent link="base_link" />
    <child link="arm_2" />
    <origin rpy="0 -1.5707963267948966 5.497787143782138" xyz="0.29999999999999993 -0.30000000000000004 0" />
    <axis xyz="0 1 0" />
    <limit effort="120.0" velocity="40" lower="-1.5707963267948966" upper="4.71238898038469" />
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
      <mass value="0.15" />
      <inertia ixx="8.000000000000002e-09" ixy="0" ixz="0" iyy="0.008000000000000002" iyz="0" izz="0.008000000000000002" />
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
    <origin rpy="0 3.4246651496836726 0" xyz="0.351 0.05 0" />
    <axis xyz="0 1 0" />
  </joint>
  <joint name="elbow_2a_sway" type="continuous">
    <parent link="cross_2a" />
    <child link="rod_2a" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <constraint name="wrist_2a" type="spherical">
    <parent link="rod_2a" />
    <parent_origin xyz="0.8 0 0" />
    <child link="slider" />
    <child_origin xyz="0.17735533905932735 -0.10664466094067265 0" />
  </constraint>
  <link name="cross_2b" />
  <link name="rod_2b">
    <inertial>
      <origin xyz="0.4 0 0" />
      <mass value="0.15" />
      <inertia ixx="8.000000000000002e-09" ixy="0" ixz="0" iyy="0.008000000000000002" iyz="0" izz="0.008000000000000002" />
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
    <origin rpy="0 3.4246651496836726 0" xyz="0.351 -0.05 0" />
    <axis xyz="0 1 0" />
  </joint>
  <joint name="elbow_2b_sway" type="continuous">
    <parent link="cross_2b" />
    <child link="rod_2b" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <constraint name="wrist_2b" type="spherical">
    <parent link="rod_2b" />
    <parent_origin xyz="0.8 0 0" />
    <child link="slider" />
    <child_origin xyz="0.10664466094067257 -0.17735533905932738 0" />
  </constraint>
  <link name="arm_3">
    <inertial>
      <origin xyz="0.1755 0 0" />
      <mass value="0.9740180680351621" />
      <inertia ixx="0.0104" ixy="0" ixz="0" iyy="0.03" iyz="0" izz="0.02" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.1755 0 0" />
      <geometry>
        <cylinder length="0.351" radius="0.0195" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0.351 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.010028571428571428" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.05014285714285714" />
      </geometry>
      <material name="driven" />
    </visual>
  </link>
  <joint name="motor_3" type="revolute">
    <parent link="base_link" />
    <child link="arm_3" />
    <origin rpy="0 -1.5707963267948966 2.356194490192345" xyz="-0.3 0.30000000000000004 0" />
    <axis xyz="0 1 0" />
    <limit effort="120.0" velocity="40" lower="-1.5707963267948966" upper="4.71238898038469" />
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
      <mass value="0.15" />
      <inertia ixx="8.000000000000002e-09" ixy="0" ixz="0" iyy="0.008000000000000002" iyz="0" izz="0.008000000000000002" />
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
    <origin rpy="0 3.4246651496836726 0" xyz="0.351 0.05 0" />
    <axis xyz="0 1 0" />
  </joint>
  <joint name="elbow_3a_sway" type="continuous">
    <parent link="cross_3a" />
    <child link="rod_3a" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <constraint name="wrist_3a" type="spherical">
    <parent link="rod_3a" />
    <parent_origin xyz="0.8 0 0" />
    <child link="plate" />
    <child_origin xyz="-0.17735533905932738 0.10664466094067261 0" />
  </constraint>
  <link name="cross_3b" />
  <link name="rod_3b">
    <inertial>
      <origin xyz="0.4 0 0" />
      <mass value="0.15" />
      <inertia ixx="8.000000000000002e-09" ixy="0" ixz="0" iyy="0.008000000000000002" iyz="0" izz="0.008000000000000002" />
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
    <origin rpy="0 3.4246651496836726 0" xyz="0.351 -0.05 0" />
    <axis xyz="0 1 0" />
  </joint>
  <joint name="elbow_3b_sway" type="continuous">
    <parent link="cross_3b" />
    <child link="rod_3b" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <constraint name="wrist_3b" type="spherical">
    <parent link="rod_3b" />
    <parent_origin xyz="0.8 0 0" />
    <child link="plate" />
    <child_origin xyz="-0.1066446609406726 0.17735533905932738 0" />
  </constraint>
  <link name="arm_4">
    <inertial>
      <origin xyz="0.1755 0 0" />
      <mass value="0.9740180680351621" />
      <inertia ixx="0.0104" ixy="0" ixz="0" iyy="0.03" iyz="0" izz="0.02" />
    </inertial>
    <visual>
      <origin rpy="0 1.5707963267948966 0" xyz="0.1755 0 0" />
      <geometry>
        <cylinder length="0.351" radius="0.0195" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0.351 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.010028571428571428" />
      </geometry>
      <material name="driven" />
    </visual>
    <visual>
      <origin rpy="1.5707963267948966 0 0" xyz="0 0 0" />
      <geometry>
        <cylinder length="0.1" radius="0.05014285714285714" />
      </geometry>
      <material name="driven" />
    </visual>
  </link>
  <joint name="motor_4" type="revolute">
    <parent link="base_link" />
    <child link="arm_4" />
    <origin rpy="0 -1.5707963267948966 0.7853981633974483" xyz="0.30000000000000004 0.3 0" />
    <axis xyz="0 1 0" />
    <limit effort="120.0" velocity="40" lower="-1.5707963267948966" upper="4.71238898038469" />
    <dynamics damping="0" friction="0" />
  </joint>
  <transmission name="motor_4_transmission">
    <type>transmission_interface/SimpleTransmission</type>
    <joint name="motor_4">
      <hardwareInterface>hardware_interface/EffortJointInterface</hardwareInterface>
    </joint>
    <actuator name="motor_4_actuator">
      <mechanicalReduction>1</mechanicalReduction>
    </actuator>
  </transmission>
  <link name="cross_4a" />
  <link name="rod_4a">
    <inertial>
      <origin xyz="0.4 0 0" />
      <mass value="0.15" />
      <inertia ixx="8.000000000000002e-09" ixy="0" ixz="0" iyy="0.008000000000000002" iyz="0" izz="0.008000000000000002" />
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
  <joint name="elbow_4a_swing" type="continuous">
    <parent link="arm_4" />
    <child link="cross_4a" />
    <origin rpy="0 3.4246651496836726 0" xyz="0.351 0.05 0" />
    <axis xyz="0 1 0" />
  </joint>
  <joint name="elbow_4a_sway" type="continuous">
    <parent link="cross_4a" />
    <child link="rod_4a" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <constraint name="wrist_4a" type="spherical">
    <parent link="rod_4a" />
    <parent_origin xyz="0.8 0 0" />
    <child link="plate" />
    <child_origin xyz="0.10664466094067261 0.17735533905932738 0" />
  </constraint>
  <link name="cross_4b" />
  <link name="rod_4b">
    <inertial>
      <origin xyz="0.4 0 0" />
      <mass value="0.15" />
      <inertia ixx="8.000000000000002e-09" ixy="0" ixz="0" iyy="0.008000000000000002" iyz="0" izz="0.008000000000000002" />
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
  <joint name="elbow_4b_swing" type="continuous">
    <parent link="arm_4" />
    <child link="cross_4b" />
    <origin rpy="0 3.4246651496836726 0" xyz="0.351 -0.05 0" />
    <axis xyz="0 1 0" />
  </joint>
  <joint name="elbow_4b_sway" type="continuous">
    <parent link="cross_4b" />
    <child link="rod_4b" />
    <origin rpy="0 0 0" xyz="0 0 0" />
    <axis xyz="0 0 1" />
  </joint>
  <constraint name="wrist_4b" type="spherical">
    <parent link="rod_4b" />
    <parent_origin xyz="0.8 0 0" />
    <child link="plate" />
    <child_origin xyz="0.17735533905932738 0.1066446609406726 0" />
  </constraint>
</robot>
