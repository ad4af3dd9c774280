<?xml version="1.0"?>
<!-- A Delta with three or more arms. Motor angles are zero when level and positive upward.
     `angles` (degrees; "even" spaces them equally) and `max_torque` take one value an arm. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>
  <xacro:include filename="parallelogram.xacro"/>

  <xacro:macro name="delta_limbs" params="index arms:=^ headings:=^ torques:=^ lower:=^ upper:=^">
    <xacro:parallelogram_limb index="${index}" angle="${radians(headings[index - 1])}" tilt="0"
      sense="-1" plate="plate" torque="${torques[index - 1]}" lower="${lower}" upper="${upper}"/>
    <xacro:if value="${index &lt; arms}"><xacro:delta_limbs index="${index + 1}"/></xacro:if>
  </xacro:macro>

  <xacro:macro name="delta" params="arms base_radius plate_radius arm_length forearm_length
      plate_mass forearm_mass arm_inertia rotor_inertia max_torque max_speed working_height
      angles:=even rod_spacing:=0.06 lower:=${-pi} upper:=${pi} damping:=0 friction:=0
      workspace_radius:=0.3 workspace_height:=0.1 demo_acceleration:=100 ball_cone:=0">
    <xacro:if value="${arms != int(arms) or arms &lt; 3}">
      ${xacro.fatal('a Delta needs a whole number of arms, at least 3, got %s' % arms)}
    </xacro:if>
    <xacro:property name="headings" lazy_eval="false"
      value="${python.list(python.map(lambda i, n=arms: 360 * i / n, python.range(int(arms))))
               if angles == 'even' else per_limb('angles', angles, arms)}"/>
    <xacro:property name="torques" lazy_eval="false"
      value="${per_limb('max_torque', max_torque, arms)}"/>

    <pkm version="1" family="delta" tool="tool0" axes="x y z" home="0 0 ${working_height}">
      <workspace radius="${workspace_radius}" height="${workspace_height}"/>
      <demo start="${-workspace_radius / 2} 0 ${working_height}"
        goal="${workspace_radius / 2} 0 ${working_height}" acceleration="${demo_acceleration}"/>
      <xacro:ratings/>
    </pkm>

    <link name="base_link">
      <xacro:cylinder radius="${base_radius}" length="${arm_length / 12}"
        xyz="0 0 ${arm_length / 6}" material="frame"/>
    </link>
    <link name="plate">
      <xacro:inertial mass="${plate_mass}" ixx="${plate_mass * plate_radius**2 / 3.9}"
        iyy="${plate_mass * plate_radius**2 / 3.9}" izz="${plate_mass * plate_radius**2 / 2}"/>
      <xacro:cylinder radius="${hypot(plate_radius, rod_spacing / 2)}" length="${plate_radius / 6}"
        material="moving"/>
    </link>
    <link name="tool0"/>
    <xacro:weld name="tool_mount" parent="plate" child="tool0"/>
    <xacro:delta_limbs index="1"/>
  </xacro:macro>

</robot>
