<?xml version="1.0"?>
<!-- The limb of a Delta and of the I4R: a driven arm and two rods.

     A rod hangs from its elbow by two hinges, swing and sway, and ends in a ball. Real rods have a
     ball at each end; the spin that this leaves free does nothing, so the model omits it.
     The first rod carries the plate, and every other rod closes a loop. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">

  <xacro:macro name="rod" params="name side parent sense:=^ bend:=^ tilt:=^ angle:=^ plate:=^
      plate_radius:=^ arm_length:=^ forearm_length:=^ forearm_mass:=^ rod_spacing:=^
      ball_cone:=^|0">
    <xacro:property name="y" value="${side * rod_spacing / 2}"/>
    <xacro:property name="inertia" value="${forearm_mass / 2 * forearm_length**2 / 12}"/>
    <link name="cross_${name}"/>
    <link name="rod_${name}">
      <xacro:inertial mass="${forearm_mass / 2}" x="${forearm_length / 2}"
        ixx="${1e-6 * inertia}" iyy="${inertia}" izz="${inertia}"/>
      <xacro:cylinder along="x" radius="${forearm_length / 120}" length="${forearm_length}"
        xyz="${forearm_length / 2} 0 0" material="passive"/>
      <xacro:ball radius="${forearm_length / 65}" material="frame"/>
      <xacro:ball radius="${forearm_length / 65}" xyz="${forearm_length} 0 0" material="frame"/>
    </link>
    <xacro:hinge name="elbow_${name}_swing" parent="${parent}" child="cross_${name}"
      xyz="${arm_length} ${y} 0" rpy="0 ${bend - tilt} 0" axis="0 ${sense} 0"/>
    <xacro:hinge name="elbow_${name}_sway" parent="cross_${name}" child="rod_${name}"
      axis="0 0 ${sense}"/>

    <!-- Each ball's stud lies along the elbow's axis. A rod turns freely about it, and may tilt by
         `ball_cone` towards it. -->
    <xacro:if value="${ball_cone > 0}">
      <pkm_cone name="elbow_${name}" parent="${parent}" child="rod_${name}" parent_axis="0 1 0"
        child_axis="0 1 0" angle="${ball_cone}"/>
      <pkm_cone name="wrist_${name}" parent="rod_${name}" child="${plate}" parent_axis="0 1 0"
        child_axis="${-sin(angle)} ${cos(angle)} 0" angle="${ball_cone}"/>
    </xacro:if>

    <xacro:if value="${name == '1a'}">
      <link name="wrist_1"/>
      <link name="wrist_2"/>
      <link name="wrist_3"/>
      <xacro:hinge name="wrist_twist" parent="rod_1a" child="wrist_1" axis="1 0 0"
        xyz="${forearm_length} 0 0"/>
      <xacro:hinge name="wrist_sway" parent="wrist_1" child="wrist_2" axis="0 0 ${sense}"/>
      <xacro:hinge name="wrist_swing" parent="wrist_2" child="wrist_3" axis="0 ${sense} 0"
        rpy="0 ${-bend} 0"/>
      <xacro:weld name="${plate}_mount" parent="wrist_3" child="${plate}"
        xyz="${-plate_radius} ${-y} 0" rpy="0 0 ${-angle}"/>
    </xacro:if>
    <xacro:unless value="${name == '1a'}">
      <constraint name="wrist_${name}" type="spherical">
        <parent link="rod_${name}"/>
        <parent_origin xyz="${forearm_length} 0 0"/>
        <child link="${plate}"/>
        <child_origin xyz="${plate_radius * cos(angle) - y * sin(angle)} ${plate_radius * sin(angle) + y * cos(angle)} 0"/>
      </constraint>
    </xacro:unless>
  </xacro:macro>

  <!-- At zero the arm is pitched by `tilt`; `sense` is +1 if it then turns about +y. -->
  <xacro:macro name="parallelogram_limb" params="index angle tilt sense plate torque lower upper
      base_radius:=^ plate_radius:=^ arm_length:=^ forearm_length:=^ rod_spacing:=^ forearm_mass:=^
      arm_inertia:=^ rotor_inertia:=^ max_speed:=^ damping:=^ friction:=^">
    <xacro:property name="gap" value="${base_radius + arm_length * cos(tilt) - plate_radius}"/>
    <xacro:if value="${forearm_length &lt;= fabs(gap)}">
      ${xacro.fatal('forearm_length must exceed %.4g m to reach the plate at joint zero' % fabs(gap))}
    </xacro:if>
    <!-- The rods' pitch that assembles the robot at joint zero. -->
    <xacro:property name="bend" value="${acos(-gap / forearm_length)}"/>

    <!-- A uniform bar with the given inertia about the motor, and the rotor on its axis. -->
    <link name="arm_${index}">
      <xacro:inertial mass="${3 * arm_inertia / arm_length**2}" x="${arm_length / 2}"
        ixx="${rotor_inertia / 2 + arm_inertia / 100}" iyy="${arm_inertia / 4 + rotor_inertia}"
        izz="${arm_inertia / 4 + rotor_inertia / 2}"/>
      <xacro:cylinder along="x" radius="${arm_length / 18}" length="${arm_length}"
        xyz="${arm_length / 2} 0 0" material="driven"/>
      <xacro:cylinder along="y" radius="${arm_length / 35}" length="${rod_spacing}"
        xyz="${arm_length} 0 0" material="driven"/>
      <xacro:cylinder along="y" radius="${arm_length / 7}" length="${rod_spacing}"
        material="driven"/>
    </link>
    <xacro:motor name="motor_${index}" parent="base_link" child="arm_${index}" axis="0 ${sense} 0"
      xyz="${base_radius * cos(angle)} ${base_radius * sin(angle)} 0" rpy="0 ${tilt} ${angle}"
      lower="${lower}" upper="${upper}" effort="${torque}" velocity="${max_speed}"
      damping="${damping}" friction="${friction}"/>
    <xacro:rod name="${str(index) + 'a'}" side="1" parent="arm_${index}"/>
    <xacro:rod name="${str(index) + 'b'}" side="-1" parent="arm_${index}"/>
  </xacro:macro>

</robot>
