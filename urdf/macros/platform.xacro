<?xml version="1.0"?>
<!-- What the platforms share: a plate above a base, and legs that end in balls on the plate.

     A leg lies along its own x axis. At home it has a `bearing` about z and an `elevation` above the
     level, and its passive joints are at zero. The first leg carries the plate, and every other
     closes a loop. A leg with a ball at each end could spin to no effect, so the model omits that.
     The including file sets base_radius and plate_radius, as properties. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>

  <xacro:macro name="base_and_plate" params="plate_mass base_depth">
    <link name="base_link">
      <xacro:cylinder radius="${1.15 * base_radius}" length="${base_radius / 15}"
        xyz="0 0 ${-base_depth - base_radius / 30}" material="frame"/>
    </link>
    <link name="plate">
      <xacro:disc mass="${plate_mass}" radius="${plate_radius}" thickness="${plate_radius / 15}"
        material="moving"/>
    </link>
    <link name="tool0"/>
    <xacro:weld name="tool_mount" parent="plate" child="tool0"/>
  </xacro:macro>

  <!-- The socket in the link `holder` faces the leg as it stands at home. -->
  <xacro:macro name="socket" params="name leg holder bearing:=^ elevation:=^">
    <pkm_cone name="${name}" parent="${leg}" child="${holder}" angle="$(arg ball_cone)"
      parent_axis="1 0 0"
      child_axis="${cos(elevation) * cos(bearing)} ${cos(elevation) * sin(bearing)} ${sin(elevation)}"/>
  </xacro:macro>

  <!-- A ball at `x` along the link `leg`, which meets the plate's rim at the angle `top`. -->
  <xacro:macro name="plate_ball" params="index leg x top bearing elevation">
    <xacro:socket name="ball_${index}" leg="${leg}" holder="plate"/>
    <xacro:if value="${index == 1}">
      <link name="ball_link_1"/>
      <link name="ball_link_2"/>
      <link name="ball_link_3"/>
      <xacro:hinge name="ball_roll" parent="${leg}" child="ball_link_1" axis="1 0 0" xyz="${x} 0 0"
        rpy="0 ${elevation} 0"/>
      <xacro:hinge name="ball_pitch" parent="ball_link_1" child="ball_link_2" axis="0 1 0"/>
      <xacro:hinge name="ball_yaw" parent="ball_link_2" child="ball_link_3" axis="0 0 1"
        rpy="0 0 ${-bearing}"/>
      <xacro:weld name="plate_mount" parent="ball_link_3" child="plate"
        xyz="${-plate_radius * cos(top)} ${-plate_radius * sin(top)} 0"/>
    </xacro:if>
    <xacro:unless value="${index == 1}">
      <constraint name="ball_${index}" type="spherical">
        <parent link="${leg}"/>
        <parent_origin xyz="${x} 0 0"/>
        <child link="plate"/>
        <child_origin xyz="${plate_radius * cos(top)} ${plate_radius * sin(top)} 0"/>
      </constraint>
    </xacro:unless>
  </xacro:macro>

  <!-- A leg whose motor's position is its length, which is `length` at home and in mid-stroke.
       It stands on the base's rim at the angle `foot`, on a hinge, or on two if it `sways`. -->
  <xacro:macro name="telescopic_leg" params="index foot top bearing elevation length sways">
    <xacro:property name="stroke" value="$(arg stroke)"/>
    <xacro:if value="${stroke > 2 * length / 3}">
      ${xacro.fatal('a leg of %.4g m has room for a stroke of %.4g m' % (length, 2 * length / 3))}
    </xacro:if>
    <xacro:property name="tube" value="${0.97 * (length - stroke / 2)}"/>
    <link name="cylinder_${index}">
      <xacro:round_bar mass="${0.7 * $(arg leg_mass)}" radius="${length / 30}" length="${tube}"
        x="${tube / 2}" material="driven"/>
      <xacro:ball radius="${length / 28}" material="frame"/>
    </link>
    <link name="piston_${index}">
      <xacro:round_bar mass="${0.3 * $(arg leg_mass)}" radius="${length / 60}" length="${tube}"
        x="${-tube / 2}" material="passive"/>
      <xacro:ball radius="${length / 40}" material="frame"/>
    </link>
    <xacro:hinge name="lean_${index}" parent="base_link" axis="0 1 0"
      child="${'cross' if sways else 'cylinder'}_${index}"
      xyz="${base_radius * cos(foot)} ${base_radius * sin(foot)} 0" rpy="0 ${-elevation} ${bearing}"/>
    <xacro:if value="${sways}">
      <link name="cross_${index}"/>
      <xacro:hinge name="sway_${index}" parent="cross_${index}" child="cylinder_${index}" axis="0 0 1"/>
      <xacro:socket name="foot_${index}" leg="cylinder_${index}" holder="base_link"/>
    </xacro:if>
    <xacro:motor name="leg_${index}" type="prismatic" parent="cylinder_${index}"
      child="piston_${index}" axis="1 0 0" lower="${length - stroke / 2}"
      upper="${length + stroke / 2}" effort="$(arg max_force)" velocity="$(arg max_speed)"
      damping="$(arg damping)" friction="$(arg friction)"/>
    <xacro:plate_ball index="${index}" leg="piston_${index}" x="0" top="${top}" bearing="${bearing}"
      elevation="${elevation}"/>
  </xacro:macro>

</robot>
