<?xml version="1.0"?>
<!-- A Stewart platform on servo horns and rods (6-RUS). A motor is at zero with its horn level,
     which is home, and positive upward. The servos' shafts lie in the plane z = 0, in pairs about
     the headings 0°, 120° and 240°, and count anticlockwise. The two legs of a pair are
     `base_spread` apart at the horns' hubs, and `plate_spread` on the plate. A level horn points
     `horn_angle` from its pair's heading: 90° is away from its partner, and -90° towards it.
     The defaults are those of standard hobby servos. -->
<robot name="rotary_stewart" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="macros/platform.xacro"/>
  <xacro:include filename="macros/rating_arguments.xacro"/>

  <pkm_arguments unit="m" sign="positive" names="base_radius plate_radius horn_length rod_length"/>
  <pkm_arguments unit="m" sign="non_negative" names="workspace_radius workspace_height"/>
  <pkm_arguments unit="deg" sign="non_negative" names="base_spread plate_spread"/>
  <pkm_arguments unit="deg" names="horn_angle"/>
  <pkm_arguments unit="rad" names="lower upper"/>
  <pkm_arguments unit="rad" sign="positive" names="ball_cone"/>
  <pkm_arguments unit="kg" sign="non_negative" names="plate_mass rod_mass horn_mass"/>
  <pkm_arguments unit="kg m^2" sign="non_negative" names="rotor_inertia"/>
  <pkm_arguments unit="N m" sign="positive" names="max_torque"/>
  <pkm_arguments unit="rad/s" sign="positive" names="max_speed"/>
  <pkm_arguments unit="N m s/rad" sign="non_negative" names="damping"/>
  <pkm_arguments unit="N m" sign="non_negative" names="friction"/>

  <xacro:arg name="base_radius" default="0.09"/>
  <xacro:arg name="plate_radius" default="${7 * $(arg base_radius) / 9}"/>
  <xacro:arg name="base_spread" default="20"/>
  <xacro:arg name="plate_spread" default="104"/>
  <xacro:arg name="horn_angle" default="90"/>
  <xacro:arg name="horn_length" default="0.025"/>
  <xacro:arg name="rod_length" default="0.12"/>
  <xacro:arg name="lower" default="${-pi / 2}"/>
  <xacro:arg name="upper" default="${pi / 2}"/>
  <xacro:arg name="workspace_radius" default="${0.6 * $(arg horn_length)}"/>
  <xacro:arg name="workspace_height" default="${0.6 * $(arg horn_length)}"/>
  <xacro:arg name="ball_cone" default="${radians(40)}"/>
  <xacro:arg name="plate_mass" default="0.1"/>
  <xacro:arg name="rod_mass" default="${0.08 * $(arg rod_length)}"/>
  <xacro:arg name="horn_mass" default="0.005"/>
  <!-- As the horn feels it, through the gears. -->
  <xacro:arg name="rotor_inertia" default="0.002"/>
  <xacro:arg name="max_torque" default="1"/>
  <xacro:arg name="max_speed" default="6"/>
  <xacro:arg name="damping" default="0"/>
  <xacro:arg name="friction" default="0"/>

  <xacro:property name="base_radius" value="$(arg base_radius)"/>
  <xacro:property name="plate_radius" value="$(arg plate_radius)"/>
  <xacro:property name="horn" value="$(arg horn_length)"/>
  <xacro:property name="rod" value="$(arg rod_length)"/>
  <xacro:property name="hub" value="${radians($(arg base_spread)) / 2}"/>
  <xacro:property name="rim" value="${radians($(arg plate_spread)) / 2}"/>
  <xacro:property name="aim" value="${radians($(arg horn_angle))}"/>
  <!-- From the second horn's tip to its ball on the plate, at home. -->
  <xacro:property name="dx" value="${plate_radius * cos(rim) - base_radius * cos(hub) - horn * cos(aim)}"/>
  <xacro:property name="dy" value="${plate_radius * sin(rim) - base_radius * sin(hub) - horn * sin(aim)}"/>
  <xacro:if value="${rod &lt;= hypot(dx, dy)}">
    ${xacro.fatal('rod_length must exceed %.4g m to reach the plate from a level horn' % hypot(dx, dy))}
  </xacro:if>
  <xacro:property name="height" value="${sqrt(rod**2 - dx**2 - dy**2)}"/>
  <xacro:property name="elevation" value="${asin(height / rod)}"/>
  <xacro:property name="shift" value="${$(arg workspace_radius) / 2}"/>
  <xacro:property name="tilt" value="${min(0.15, horn / plate_radius / 4)}"/>

  <pkm version="1" tool="tool0" axes="x y z roll pitch yaw" home="0 0 ${height} 0 0 0" rated="all">
    <workspace radius="$(arg workspace_radius)" height="$(arg workspace_height)"/>
    <demo start="${-shift} 0 ${height} 0 ${-tilt} ${-tilt}"
      goal="${shift} 0 ${height} ${tilt} 0 ${tilt}" duration="0.6"/>
    <xacro:ratings/>
  </pkm>

  <xacro:macro name="leg" params="index heading side">
    <xacro:property name="foot" value="${heading + side * hub}"/>
    <xacro:property name="pointing" value="${heading + side * aim}"/>
    <xacro:property name="bearing" value="${heading + side * atan2(dy, dx)}"/>
    <xacro:property name="rotor" value="$(arg rotor_inertia)"/>
    <xacro:property name="bar" value="${$(arg horn_mass) * horn**2 / 12}"/>
    <link name="horn_${index}">
      <xacro:inertial mass="$(arg horn_mass)" x="${horn / 2}" ixx="${rotor / 2 + bar / 20}"
        iyy="${rotor + bar}" izz="${rotor / 2 + bar}"/>
      <xacro:cylinder along="x" radius="${horn / 10}" length="${horn}" xyz="${horn / 2} 0 0"
        material="driven"/>
      <xacro:cylinder along="y" radius="${horn / 4}" length="${horn / 2}" material="driven"/>
    </link>
    <xacro:motor name="motor_${index}" parent="base_link" child="horn_${index}" axis="0 -1 0"
      xyz="${base_radius * cos(foot)} ${base_radius * sin(foot)} 0" rpy="0 0 ${pointing}"
      lower="$(arg lower)" upper="$(arg upper)" effort="$(arg max_torque)"
      velocity="$(arg max_speed)" damping="$(arg damping)" friction="$(arg friction)"/>
    <link name="cross_${index}"/>
    <link name="rod_${index}">
      <xacro:round_bar mass="$(arg rod_mass)" radius="${rod / 80}" length="${rod}" x="${rod / 2}"
        material="passive"/>
      <xacro:ball radius="${rod / 40}" material="frame"/>
      <xacro:ball radius="${rod / 40}" xyz="${rod} 0 0" material="frame"/>
    </link>
    <!-- The horn's ball has its stud along the shaft. The rod leans freely about that, and may sway
         by `ball_cone` towards it. `across` and `up` are the stud's y and z in the rod's frame. -->
    <xacro:property name="skew" value="${bearing - pointing}"/>
    <xacro:property name="across" value="${cos(skew)}"/>
    <xacro:property name="up" value="${-sin(elevation) * sin(skew)}"/>
    <xacro:hinge name="lean_${index}" parent="horn_${index}" child="cross_${index}"
      axis="${cos(elevation) * sin(skew)} ${across} ${up}" xyz="${horn} 0 0"
      rpy="0 ${-elevation} ${skew}"/>
    <xacro:hinge name="sway_${index}" parent="cross_${index}" child="rod_${index}"
      axis="0 ${-up / hypot(across, up)} ${across / hypot(across, up)}"/>
    <pkm_cone name="foot_${index}" parent="horn_${index}" child="rod_${index}" parent_axis="0 1 0"
      child_axis="0 ${across} ${up}" angle="$(arg ball_cone)"/>
    <xacro:plate_ball index="${index}" leg="rod_${index}" x="${rod}" top="${heading + side * rim}"
      bearing="${bearing}" elevation="${elevation}"/>
  </xacro:macro>

  <xacro:base_and_plate plate_mass="$(arg plate_mass)" base_depth="${1.1 * horn + rod / 40}"/>
  <xacro:leg index="1" heading="0" side="-1"/>
  <xacro:leg index="2" heading="0" side="1"/>
  <xacro:leg index="3" heading="${2 * pi / 3}" side="-1"/>
  <xacro:leg index="4" heading="${2 * pi / 3}" side="1"/>
  <xacro:leg index="5" heading="${4 * pi / 3}" side="-1"/>
  <xacro:leg index="6" heading="${4 * pi / 3}" side="1"/>
</robot>
