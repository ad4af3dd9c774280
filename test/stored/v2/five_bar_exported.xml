<?xml version="1.0"?>
<mujoco model="five_bar">
  <compiler angle="radian" inertiafromgeom="false" />
  <option timestep="0.00025" integrator="RK4" gravity="0 0 -9.81">
    <flag contact="disable" />
  </option>
  <default>
    <equality solref="0.0005 1" solimp="0.9999 0.9999 0.001" />
    <joint solreffriction="0.0005 1" solimpfriction="0.999 0.999 0.001" />
    <site size="0.002" group="3" />
  </default>
  <asset />
  <worldbody>
    <body pos="-0.08 0 0" quat="0.31622776601681013 0 0 0.9486832980505231" name="left_crank">
      <inertial mass="0.3" diaginertia="2e-05 0.001 0.001" pos="0.1 0 0" quat="1 0 0 0" />
      <joint name="left_shoulder" type="hinge" axis="0 0 1" ref="2.4980915447965675" damping="0" frictionloss="0" />
      <body pos="0.2 0 0" quat="0.5999999999999799 0 0 -0.8000000000000151" name="left_rod">
        <inertial mass="0.2" diaginertia="2e-05 0.0015 0.0015" pos="0.15 0 0" quat="1 0 0 0" />
        <joint name="left_elbow" type="hinge" axis="0 0 1" ref="-1.8545904360032746" damping="0" frictionloss="0" />
        <body pos="0.3 0 0" quat="1 0 0 0" name="pkm_tool">
          <site name="tool" />
        </body>
        <geom type="box" size="0.16 0.01 0.005" rgba="0.62 0.65 0.7 1" contype="0" conaffinity="0" pos="0.15 0 0.004" quat="1 0 0 0" />
        <site name="loop_site_1" pos="0.3 0 -0.075" quat="1 0 0 0" />
        <site name="loop_site_3" pos="0.3 0 0.075" quat="1 0 0 0" />
      </body>
      <geom type="box" size="0.11 0.01 0.005" rgba="0.13 0.45 0.8 1" contype="0" conaffinity="0" pos="0.1 0 -0.008" quat="1 0 0 0" />
    </body>
    <body pos="0.08 0 0" quat="0.9486832980505153 0 0 0.31622776601683344" name="right_crank">
      <inertial mass="0.3" diaginertia="2e-05 0.001 0.001" pos="0.1 0 0" quat="1 0 0 0" />
      <joint name="right_shoulder" type="hinge" axis="0 0 1" ref="0.6435011087932749" damping="0" frictionloss="0" />
      <body pos="0.2 0 0" quat="0.5999999999999723 0 0 0.8000000000000208" name="right_rod">
        <inertial mass="0.2" diaginertia="2e-05 0.0015 0.0015" pos="0.15 0 0" quat="1 0 0 0" />
        <joint name="right_elbow" type="hinge" axis="0 0 1" ref="1.8545904360032937" damping="0" frictionloss="0" />
        <geom type="box" size="0.16 0.01 0.005" rgba="0.62 0.65 0.7 1" contype="0" conaffinity="0" pos="0.15 0 0.004" quat="1 0 0 0" />
        <site name="loop_site_2" pos="0.3 0 -0.075" quat="1 0 0 0" />
        <site name="loop_site_4" pos="0.3 0 0.075" quat="1 0 0 0" />
      </body>
      <geom type="box" size="0.11 0.01 0.005" rgba="0.13 0.45 0.8 1" contype="0" conaffinity="0" pos="0.1 0 -0.008" quat="1 0 0 0" />
    </body>
    <geom type="box" size="0.11 0.03 0.01" rgba="0.62 0.65 0.7 1" contype="0" conaffinity="0" pos="0 0 -0.025" quat="1 0 0 0" />
  </worldbody>
  <tendon />
  <equality>
    <connect name="wrist" site1="loop_site_1" site2="loop_site_2" />
    <connect name="wrist_2" site1="loop_site_3" site2="loop_site_4" />
  </equality>
  <actuator>
    <motor name="left_shoulder" joint="left_shoulder" ctrlrange="-10 10" />
    <motor name="right_shoulder" joint="right_shoulder" ctrlrange="-10 10" />
  </actuator>
  <custom>
    <text name="pkm:1" data="export version=1 name=five_bar" />
    <text name="pkm:2" data="roles axes='x y' home='0 0.3' tool=pkm_tool redundant=''" />
    <text name="pkm:3" data="link_name written=world actual=base" />
    <text name="pkm:4" data="joint name=left_shoulder velocity=20" />
    <text name="pkm:5" data="joint name=right_shoulder velocity=20" />
  </custom>
</mujoco>
