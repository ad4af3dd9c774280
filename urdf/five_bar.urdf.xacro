<?xml version="1.0"?>
<!-- A level five-bar with its elbows out. Motor 1 is at -x and motor 2 at +x, `base_width` apart,
     and both angles count anticlockwise from +x. The pose is the pin that joins the forearms. The
     defaults are those of a desktop plotter on direct drives. -->
<robot name="five_bar" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="macros/parts.xacro"/>
  <xacro:include filename="macros/rating_arguments.xacro"/>

  <pkm_arguments unit="m" sign="positive" names="arm_length forearm_length working_height"/>
  <pkm_arguments unit="m" sign="non_negative" names="base_width workspace_radius"/>
  <pkm_arguments unit="rad" names="lower upper"/>
  <pkm_arguments unit="kg" sign="non_negative" names="arm_mass forearm_mass"/>
  <pkm_arguments unit="kg m^2" sign="non_negative" names="rotor_inertia"/>
  <pkm_arguments unit="N m" sign="positive" names="max_torque"/>
  <pkm_arguments unit="rad/s" sign="positive" names="max_speed"/>
  <pkm_arguments unit="N m s/rad" sign="non_negative" names="damping"/>
  <pkm_arguments unit="N m" sign="non_negative" names="friction"/>

  <xacro:arg name="base_width" default="0.1"/>
  <xacro:arg name="arm_length" default="0.15"/>
  <xacro:arg name="forearm_length" default="0.25"/>
  <xacro:property name="half" value="${$(arg base_width) / 2}"/>
  <xacro:property name="arm" value="$(arg arm_length)"/>
  <xacro:property name="forearm" value="$(arg forearm_length)"/>
  <xacro:if value="${arm + forearm &lt;= half}">
    ${xacro.fatal('arm_length and forearm_length must add up to over half of base_width')}
  </xacro:if>
  <!-- Home's y. By default the elbows are square, or straighter if the forearms are short: it is
       then midway between where they are in line and where the limbs are stretched. -->
  <xacro:property name="farthest" value="${sqrt((arm + forearm)**2 - half**2)}"/>
  <xacro:property name="in_line" value="${sqrt(max(arm**2 - (forearm - half)**2, 0))}"/>
  <xacro:arg name="working_height"
    default="${max(sqrt(max(arm**2 + forearm**2 - half**2, 0)), (in_line + farthest) / 2)}"/>
  <xacro:property name="y" value="$(arg working_height)"/>
  <xacro:arg name="workspace_radius" default="${0.6 * min(farthest - y, fabs(y - in_line))}"/>
  <!-- Motor 2's range. Motor 1's is its mirror image. -->
  <xacro:arg name="lower" default="${-pi / 2}"/>
  <xacro:arg name="upper" default="${pi}"/>
  <xacro:arg name="arm_mass" default="${0.5 * arm}"/>
  <xacro:arg name="forearm_mass" default="${0.3 * forearm}"/>
  <xacro:arg name="rotor_inertia" default="0.0001"/>
  <xacro:arg name="max_torque" default="1"/>
  <xacro:arg name="max_speed" default="20"/>
  <xacro:arg name="damping" default="0"/>
  <xacro:arg name="friction" default="0"/>

  <xacro:property name="span" value="${hypot(half, y)}"/>
  <xacro:unless value="${fabs(arm - forearm) &lt; span &lt; arm + forearm}">
    ${xacro.fatal('the limbs do not reach a working_height of %.4g m' % y)}
  </xacro:unless>
  <!-- The second limb at home. -->
  <xacro:property name="shoulder"
    value="${atan2(y, -half) - acos((span**2 + arm**2 - forearm**2) / (2 * arm * span))}"/>
  <xacro:property name="elbow" value="${acos((span**2 - arm**2 - forearm**2) / (2 * arm * forearm))}"/>
  <xacro:property name="thickness" value="${min(arm, forearm) / 20}"/>

  <pkm version="1" tool="tool0" axes="x y" home="0 ${y}" rated="all">
    <workspace radius="$(arg workspace_radius)"/>
    <demo start="${-$(arg workspace_radius)} ${y}" goal="$(arg workspace_radius) ${y}" duration="0.3"/>
    <assembly joint="motor_1" position="${pi - shoulder}"/>
    <assembly joint="elbow_1" position="${-elbow}"/>
    <assembly joint="motor_2" position="${shoulder}"/>
    <assembly joint="elbow_2" position="${elbow}"/>
    <xacro:ratings/>
  </pkm>

  <!-- A uniform flat bar. Each lies in a `layer` of its own, so that they pass over each other. -->
  <xacro:macro name="bar" params="name mass length layer material rotor:=0">
    <xacro:property name="along" value="${mass * length**2 / 12}"/>
    <xacro:property name="across" value="${mass * (2 * thickness)**2 / 12}"/>
    <xacro:property name="through" value="${mass * thickness**2 / 12}"/>
    <link name="${name}">
      <inertial>
        <origin xyz="${length / 2} 0 ${1.1 * layer * thickness}"/>
        <mass value="${mass}"/>
        <inertia ixx="${across + through + rotor / 2}" iyy="${along + through + rotor / 2}"
          izz="${along + across + rotor}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
      <xacro:box size="${length} ${2 * thickness} ${thickness}"
        xyz="${length / 2} 0 ${1.1 * layer * thickness}" material="${material}"/>
    </link>
  </xacro:macro>

  <xacro:macro name="limb" params="index side lower upper">
    <xacro:bar name="arm_${index}" mass="$(arg arm_mass)" length="${arm}" layer="${1.5 * side}"
      material="driven" rotor="$(arg rotor_inertia)"/>
    <xacro:bar name="forearm_${index}" mass="$(arg forearm_mass)" length="${forearm}"
      layer="${0.5 * side}" material="passive"/>
    <xacro:motor name="motor_${index}" parent="base_link" child="arm_${index}" axis="0 0 1"
      xyz="${side * half} 0 0" lower="${lower}" upper="${upper}" effort="$(arg max_torque)"
      velocity="$(arg max_speed)" damping="$(arg damping)" friction="$(arg friction)"/>
    <xacro:hinge name="elbow_${index}" parent="arm_${index}" child="forearm_${index}" axis="0 0 1"
      xyz="${arm} 0 0"/>
  </xacro:macro>

  <link name="base_link">
    <xacro:box size="${2 * half + 6 * thickness} ${6 * thickness} ${2 * thickness}"
      xyz="0 0 ${-3.3 * thickness}" material="frame"/>
  </link>
  <!-- The second arm is on top, so its shaft stands in the way of the other bars. -->
  <link name="shaft_2">
    <xacro:cylinder radius="${thickness / 2}" length="${4 * thickness}" xyz="0 0 ${-0.3 * thickness}"
      material="frame"/>
  </link>
  <xacro:weld name="shaft_2_mount" parent="base_link" child="shaft_2" xyz="${half} 0 0"/>
  <xacro:limb index="1" side="-1" lower="${pi - $(arg upper)}" upper="${pi - $(arg lower)}"/>
  <xacro:limb index="2" side="1" lower="$(arg lower)" upper="$(arg upper)"/>
  <link name="tool0">
    <xacro:cylinder radius="${thickness}" length="${2.2 * thickness}" material="moving"/>
  </link>
  <xacro:weld name="tool_mount" parent="forearm_1" child="tool0" xyz="${forearm} 0 0"/>
  <pkm_exempt first="shaft_2" second="arm_2"/>
  <pkm_exempt first="tool0" second="forearm_2"/>
  <constraint name="pin" type="revolute">
    <parent link="forearm_1"/>
    <parent_origin xyz="${forearm} 0 0"/>
    <parent_axis xyz="0 0 1"/>
    <child link="forearm_2"/>
    <child_origin xyz="${forearm} 0 0"/>
    <child_axis xyz="0 0 1"/>
  </constraint>
</robot>
