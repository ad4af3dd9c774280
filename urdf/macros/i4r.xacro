<?xml version="1.0"?>
<!-- Krut's I4R. Motor angles are measured from +z. Arms 1 and 2 hold the slider and arms 3 and 4
     the plate; their relative travel along x turns the tool through a pulley.
     `base_offset` is the paper's d = e and `plate_offset` its D = E. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>
  <xacro:include filename="parallelogram.xacro"/>

  <xacro:macro name="i4r_half" params="name side plate_offset:=^ plate_mass:=^ rod_spacing:=^">
    <link name="${name}">
      <xacro:inertial mass="${plate_mass / 2}" ixx="${plate_mass * plate_offset**2 / 8}"
        iyy="${plate_mass * plate_offset**2 / 6}" izz="${plate_mass * plate_offset**2 / 4}"/>
      <xacro:box size="${2 * plate_offset + rod_spacing * 0.7} ${rod_spacing * 0.7} 0.012"
        xyz="0 ${side * plate_offset} 0" material="moving"/>
      <xacro:box size="0.04 ${plate_offset - 0.03} 0.012"
        xyz="0 ${side * (plate_offset + 0.03) / 2} 0" material="moving"/>
      <xacro:box size="${1.4 * plate_offset} 0.012 0.012" xyz="0 ${side * 0.028} 0"
        material="frame"/>
    </link>
  </xacro:macro>

  <xacro:macro name="i4r_limb" params="index degrees plate torques:=^">
    <xacro:parallelogram_limb index="${index}" angle="${radians(degrees)}" tilt="${-pi/2}" sense="1"
      plate="${plate}" torque="${torques[index - 1]}" lower="${-pi/2}" upper="${3*pi/2}"/>
  </xacro:macro>

  <xacro:macro name="i4r" params="base_offset plate_offset arm_length forearm_length pulley_radius
      plate_mass forearm_mass arm_inertia rotor_inertia tool_inertia max_torque max_speed
      working_height rod_spacing:=0.1 damping:=0 friction:=0 workspace_radius:=0.5
      workspace_height:=0.2 ball_cone:=0">
    <xacro:property name="base_radius" value="${sqrt(2) * base_offset}"/>
    <xacro:property name="plate_radius" value="${sqrt(2) * plate_offset}"/>
    <xacro:property name="torques" lazy_eval="false"
      value="${per_limb('max_torque', max_torque, 4)}"/>

    <pkm version="1" family="i4r" tool="tool0" axes="x y z yaw" home="0 0 ${working_height} 0"
      working_mode="-1 -1 -1 -1">
      <workspace radius="${workspace_radius}" height="${workspace_height}" turn="${2 * pi}"/>
      <demo start="-0.15 0 ${working_height} ${-pi}" goal="0.15 0 ${working_height} ${pi}"
        acceleration="100"/>
      <xacro:ratings/>
    </pkm>

    <link name="base_link">
      <xacro:box size="${2 * base_offset} ${2 * base_offset} 0.03" xyz="0 0 0.06" material="frame"/>
    </link>
    <xacro:i4r_half name="slider" side="-1"/>
    <xacro:i4r_half name="plate" side="1"/>
    <link name="tool0">
      <xacro:inertial mass="${tool_inertia * 2 / 0.03**2}" ixx="${tool_inertia}"
        iyy="${tool_inertia}" izz="${tool_inertia}"/>
      <xacro:cylinder radius="${pulley_radius}" length="0.04" material="driven"/>
      <xacro:box size="0.09 0.014 0.01" xyz="0.025 0 -0.025" material="driven"/>
    </link>

    <!-- The guide allows a little more than the one full turn that the paper asks for. -->
    <joint name="guide" type="prismatic">
      <parent link="slider"/>
      <child link="plate"/>
      <axis xyz="-1 0 0"/>
      <limit lower="${-1.1 * pi * pulley_radius}" upper="${1.1 * pi * pulley_radius}" effort="0"
        velocity="100"/>
    </joint>
    <joint name="pulley" type="continuous">
      <parent link="plate"/>
      <child link="tool0"/>
      <axis xyz="0 0 1"/>
      <mimic joint="guide" multiplier="${1 / pulley_radius}"/>
    </joint>

    <xacro:i4r_limb index="1" degrees="225" plate="slider"/>
    <xacro:i4r_limb index="2" degrees="315" plate="slider"/>
    <xacro:i4r_limb index="3" degrees="135" plate="plate"/>
    <xacro:i4r_limb index="4" degrees="45" plate="plate"/>
  </xacro:macro>

</robot>
