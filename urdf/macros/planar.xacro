<?xml version="1.0"?>
<!-- A planar robot of three or more RRR chains, in the horizontal plane. Motor angles are measured
     from +x. `rails` lists the chains that stand on a rail, or is "none". Chain 1 stands at -y and
     the others follow clockwise; a rail runs clockwise along the tangent. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>

  <xacro:macro name="planar_link" params="name length mass inertia z material">
    <link name="${name}">
      <xacro:inertial mass="${mass}" x="${length / 2}"
        ixx="${inertia / 100}" iyy="${inertia}" izz="${inertia}"/>
      <xacro:box size="${length} ${length / 12} ${length / 25}" xyz="${length / 2} 0 ${z}"
        material="${material}"/>
      <xacro:cylinder radius="${length / 15}" length="${length / 10}" xyz="0 0 ${z}"
        material="${material}"/>
      <xacro:cylinder radius="${length / 18}" length="${length / 12}" xyz="${length} 0 ${z}"
        material="${material}"/>
    </link>
  </xacro:macro>

  <xacro:macro name="planar_chains" params="index chains:=^ railed:=^ torques:=^ base_radius:=^
      plate_radius:=^ arm_length:=^ forearm_length:=^ arm_mass:=^ forearm_mass:=^ arm_inertia:=^
      forearm_inertia:=^ carriage_mass:=^ stroke:=^ max_speed:=^ max_force:=^ max_rail_speed:=^
      damping:=^ friction:=^">
    <xacro:property name="angle" value="${-pi/2 - 2 * pi * (index - 1) / chains}"/>
    <xacro:property name="stand" value="${base_radius * cos(angle)} ${base_radius * sin(angle)} 0"/>
    <xacro:property name="size" value="${arm_length / 5}"/>
    <!-- More than three chains would crowd each other, so every second one runs above the plate. -->
    <xacro:property name="above" value="${chains > 3 and index % 2 == 0}"/>

    <link name="stand_${index}">
      <xacro:box size="${2 * stroke + size if index in railed else 1.5 * size} ${size / 2} ${size / 3}"
        xyz="0 0 ${-1.7 * size}" rpy="0 0 ${angle - pi/2}" material="frame"/>
    </link>
    <xacro:weld name="stand_${index}_mount" parent="base_link" child="stand_${index}" xyz="${stand}"/>
    <link name="carriage_${index}">
      <xacro:inertial mass="${carriage_mass}" ixx="${carriage_mass * size**2 / 6}"
        iyy="${carriage_mass * size**2 / 6}" izz="${carriage_mass * size**2 / 6}"/>
      <xacro:cylinder radius="${size / 1.6}" length="${size}" xyz="0 0 ${-1.1 * size}"
        material="frame"/>
      <xacro:if value="${above}">
        <xacro:cylinder radius="${size / 6}" length="${1.2 * size}" material="frame"/>
      </xacro:if>
    </link>
    <xacro:if value="${index in railed}">
      <xacro:motor name="rail_${index}" type="prismatic" parent="stand_${index}"
        child="carriage_${index}" axis="${sin(angle)} ${-cos(angle)} 0" lower="${-stroke}"
        upper="${stroke}" effort="${max_force}" velocity="${max_rail_speed}"/>
    </xacro:if>
    <xacro:unless value="${index in railed}">
      <xacro:weld name="carriage_${index}_mount" parent="stand_${index}" child="carriage_${index}"/>
    </xacro:unless>

    <xacro:planar_link name="arm_${index}" length="${arm_length}" mass="${arm_mass}"
      inertia="${arm_inertia}" z="${0.62 * size if above else -size / 2}" material="driven"/>
    <xacro:motor name="motor_${index}" parent="carriage_${index}" child="arm_${index}" axis="0 0 1"
      lower="${-3 * pi}" upper="${3 * pi}" effort="${torques[index - 1]}" velocity="${max_speed}"
      damping="${damping}" friction="${friction}"/>
    <xacro:planar_link name="rod_${index}" length="${forearm_length}" mass="${forearm_mass}"
      inertia="${forearm_inertia}" z="${0.37 * size if above else -size / 4}" material="passive"/>
    <xacro:hinge name="elbow_${index}_swing" parent="arm_${index}" child="rod_${index}"
      xyz="${arm_length} 0 0" axis="0 0 1"/>

    <xacro:if value="${index == 1}">
      <link name="wrist_1"/>
      <xacro:hinge name="wrist_swing" parent="rod_1" child="wrist_1" xyz="${forearm_length} 0 0"
        axis="0 0 1"/>
      <xacro:weld name="plate_mount" parent="wrist_1" child="plate" xyz="0 ${plate_radius} 0"/>
    </xacro:if>
    <xacro:unless value="${index == 1}">
      <constraint name="wrist_${index}" type="revolute">
        <parent link="rod_${index}"/>
        <parent_origin xyz="${forearm_length} 0 0"/>
        <parent_axis xyz="0 0 1"/>
        <child link="plate"/>
        <child_origin xyz="${plate_radius * cos(angle)} ${plate_radius * sin(angle)} 0"/>
        <child_axis xyz="0 0 1"/>
      </constraint>
    </xacro:unless>
    <xacro:if value="${index &lt; chains}"><xacro:planar_chains index="${index + 1}"/></xacro:if>
  </xacro:macro>

  <!-- Link inertias are about the centre of mass; "rod" takes that of a uniform rod. -->
  <xacro:macro name="planar" params="chains rails base_radius plate_radius arm_length
      forearm_length arm_mass forearm_mass arm_inertia forearm_inertia carriage_mass plate_mass
      plate_inertia stroke max_torque max_speed max_force max_rail_speed workspace_radius
      working_mode:=1 damping:=0 friction:=0">
    <xacro:if value="${chains != int(chains) or chains &lt; 3}">
      ${xacro.fatal('a planar robot needs a whole number of chains, at least 3, got %s' % chains)}
    </xacro:if>
    <xacro:property name="railed" lazy_eval="false"
      value="${[] if rails == 'none' else numbers(rails)}"/>
    <xacro:unless value="${python.set(railed) &lt;= python.set(python.range(1, chains + 1))}">
      ${xacro.fatal('rails must name chains 1 to %d, got %s' % (chains, rails))}
    </xacro:unless>
    <xacro:property name="torques" lazy_eval="false"
      value="${per_limb('max_torque', max_torque, chains)}"/>
    <xacro:property name="arm_inertia" lazy_eval="false"
      value="${arm_mass * arm_length**2 / 12 if arm_inertia == 'rod' else arm_inertia}"/>
    <xacro:property name="forearm_inertia" lazy_eval="false"
      value="${forearm_mass * forearm_length**2 / 12 if forearm_inertia == 'rod' else forearm_inertia}"/>

    <pkm version="1" family="planar" tool="tool0" axes="x y yaw" home="0 0 0"
      redundant="${' '.join(python.map(lambda i: 'rail_%d' % i, python.sorted(python.set(railed))))}"
      working_mode="${' '.join(python.map(str, per_limb('working_mode', working_mode, chains)))}">
      <workspace radius="${workspace_radius}"/>
      <!-- With rails, this is a move that the same robot without them cannot make. -->
      <demo start="-0.1 0 0" goal="0.1 0 ${radians(-50 if len(railed) == 3 else 20)}" duration="0.3"/>
      <xacro:ratings/>
    </pkm>

    <link name="base_link"/>
    <link name="plate">
      <xacro:inertial mass="${plate_mass}" ixx="${plate_inertia * 0.51}"
        iyy="${plate_inertia * 0.51}" izz="${plate_inertia}"/>
      <xacro:cylinder radius="${plate_radius}" length="${arm_length / 25}" material="moving"/>
      <xacro:box size="${plate_radius} ${plate_radius / 8} ${arm_length / 20}"
        xyz="${plate_radius / 2} 0 0" material="frame"/>
    </link>
    <link name="tool0"/>
    <xacro:weld name="tool_mount" parent="plate" child="tool0"/>
    <xacro:planar_chains index="1"/>
  </xacro:macro>

</robot>
