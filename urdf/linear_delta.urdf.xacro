<?xml version="1.0"?>
<!-- A Delta on vertical towers, as in 3D printers. A motor's position is the height of its
     carriage's joints above the bed, and the pose is the middle of the effector's joints. The
     defaults are a small belt-driven printer's. -->
<robot name="linear_delta" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="macros/parts.xacro"/>
  <xacro:include filename="macros/parallelogram.xacro"/>
  <xacro:include filename="macros/force_rating_arguments.xacro"/>

  <pkm_arguments unit="m" sign="positive"
    names="radius rod_length rod_spacing plate_radius height"/>
  <pkm_arguments unit="m" sign="non_negative" names="workspace_radius workspace_height"/>
  <pkm_arguments unit="m" names="working_height"/>
  <pkm_arguments unit="deg" list="true" names="angles"/>
  <pkm_arguments unit="rad" sign="positive" names="ball_cone"/>
  <pkm_arguments unit="kg" sign="non_negative" names="plate_mass rod_mass carriage_mass"/>
  <pkm_arguments unit="N" sign="positive" names="max_force"/>
  <pkm_arguments unit="m/s" sign="positive" names="max_speed"/>
  <pkm_arguments unit="N s/m" sign="non_negative" names="damping"/>
  <pkm_arguments unit="N" sign="non_negative" names="friction"/>

  <!-- From a tower's joints to the effector's, measured level, with the effector centred. -->
  <xacro:arg name="radius" default="0.12"/>
  <xacro:arg name="rod_length" default="0.25"/>
  <xacro:arg name="angles" default="210 330 90"/>
  <!-- How high the centred effector gets. -->
  <xacro:arg name="height" default="${1.2 * $(arg rod_length)}"/>
  <xacro:arg name="plate_radius" default="${$(arg radius) / 4}"/>
  <xacro:arg name="rod_spacing" default="${$(arg radius) / 3}"/>
  <xacro:arg name="working_height" default="${0.4 * $(arg height)}"/>
  <xacro:arg name="workspace_radius"
    default="${0.7 * min($(arg radius), $(arg rod_length) - $(arg radius))}"/>
  <xacro:arg name="workspace_height" default="${0.6 * $(arg height)}"/>
  <xacro:arg name="ball_cone" default="${radians(40)}"/>
  <xacro:arg name="plate_mass" default="0.15"/>
  <xacro:arg name="rod_mass" default="${0.06 * $(arg rod_length)}"/>
  <xacro:arg name="carriage_mass" default="0.08"/>
  <xacro:arg name="max_force" default="30"/>
  <xacro:arg name="max_speed" default="0.5"/>
  <xacro:arg name="damping" default="0"/>
  <xacro:arg name="friction" default="0"/>

  <xacro:property name="reach" value="$(arg radius)"/>
  <xacro:property name="rod_length" value="$(arg rod_length)"/>
  <xacro:property name="plate_radius" value="$(arg plate_radius)"/>
  <xacro:property name="rod_spacing" value="$(arg rod_spacing)"/>
  <xacro:property name="headings" value="${numbers('$(arg angles)')}"/>
  <xacro:if value="${rod_length &lt;= reach}">
    ${xacro.fatal('rod_length must exceed the radius, %.4g m' % reach)}
  </xacro:if>
  <xacro:if value="${len(headings) &lt; 3}">
    ${xacro.fatal('angles needs one value a tower, at least 3, got %d' % len(headings))}
  </xacro:if>
  <xacro:property name="top" value="${$(arg height) + sqrt(rod_length**2 - reach**2)}"/>
  <xacro:property name="post" value="${rod_spacing / 2}"/>

  <pkm version="1" tool="tool0" axes="x y z" home="0 0 $(arg working_height)" rated="all">
    <workspace radius="$(arg workspace_radius)" height="$(arg workspace_height)"/>
    <demo start="${-$(arg workspace_radius) / 2} 0 $(arg working_height)"
      goal="${$(arg workspace_radius) / 2} 0 $(arg working_height)" acceleration="3"/>
    <xacro:ratings/>
  </pkm>

  <link name="base_link">
    <xacro:cylinder radius="${reach + plate_radius + 2 * post}" length="${post / 2}"
      xyz="0 0 ${-post}" material="frame"/>
  </link>
  <link name="plate">
    <xacro:disc mass="$(arg plate_mass)" radius="${hypot(plate_radius, rod_spacing / 2)}"
      thickness="${plate_radius / 5}" material="moving"/>
  </link>
  <link name="tool0"/>
  <xacro:weld name="tool_mount" parent="plate" child="tool0"/>

  <xacro:macro name="towers" params="index">
    <xacro:property name="angle" value="${radians(headings[index - 1])}"/>
    <link name="tower_${index}">
      <xacro:box size="${post} ${post} ${top + 2 * post}" xyz="${1.25 * post} 0 ${top / 2}"
        material="frame"/>
    </link>
    <xacro:weld name="tower_${index}_mount" parent="base_link" child="tower_${index}"
      xyz="${(reach + plate_radius) * cos(angle)} ${(reach + plate_radius) * sin(angle)} 0"
      rpy="0 0 ${angle}"/>
    <link name="carriage_${index}">
      <xacro:property name="moment" value="${$(arg carriage_mass) * rod_spacing**2 / 12}"/>
      <xacro:inertial mass="$(arg carriage_mass)" x="${post / 2}" ixx="${2 * moment}"
        iyy="${1.0625 * moment}" izz="${1.0625 * moment}"/>
      <xacro:box size="${post / 2} ${rod_spacing} ${rod_spacing}" xyz="${post / 2} 0 0"
        material="driven"/>
    </link>
    <xacro:motor name="motor_${index}" type="prismatic" parent="tower_${index}"
      child="carriage_${index}" axis="0 0 1" lower="0" upper="${top}" effort="$(arg max_force)"
      velocity="$(arg max_speed)" damping="$(arg damping)" friction="$(arg friction)"/>
    <xacro:rod_pair index="${index}" angle="${angle}"/>
    <xacro:if value="${index &lt; len(headings)}"><xacro:towers index="${index + 1}"/></xacro:if>
  </xacro:macro>

  <!-- A carriage is an arm of no length. -->
  <xacro:macro name="rod_pair" params="index angle sense:=-1 tilt:=0 plate:=plate arm_length:=0">
    <xacro:property name="bend" value="${acos(-reach / rod_length)}"/>
    <xacro:property name="ball_cone" value="$(arg ball_cone)"/>
    <xacro:property name="forearm_length" value="${rod_length}"/>
    <xacro:property name="forearm_mass" value="${2 * $(arg rod_mass)}"/>
    <xacro:rod name="${str(index) + 'a'}" side="1" parent="carriage_${index}"/>
    <xacro:rod name="${str(index) + 'b'}" side="-1" parent="carriage_${index}"/>
  </xacro:macro>

  <xacro:towers index="1"/>
</robot>
