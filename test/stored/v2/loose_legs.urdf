<!-- Six telescopic legs that stand upright, with no platform. -->
<robot name="loose_legs">
  <link name="base"/>
  <link name="tube_1"/><link name="rod_1"/>
  <joint name="foot_1" type="ujoint_xy">
    <parent link="base"/><child link="tube_1"/><origin xyz="0.193185 -0.051764 0"/>
  </joint>
  <joint name="leg_1" type="prismatic">
    <parent link="tube_1"/><child link="rod_1"/><axis xyz="0 0 1"/>
    <limit lower="-0.1" upper="0.15" effort="200" velocity="0.5"/>
  </joint>
  <link name="tube_2"/><link name="rod_2"/>
  <joint name="foot_2" type="ujoint_xy">
    <parent link="base"/><child link="tube_2"/><origin xyz="0.193185 0.051764 0"/>
  </joint>
  <joint name="leg_2" type="prismatic">
    <parent link="tube_2"/><child link="rod_2"/><axis xyz="0 0 1"/>
    <limit lower="-0.1" upper="0.15" effort="200" velocity="0.5"/>
  </joint>
  <link name="tube_3"/><link name="rod_3"/>
  <joint name="foot_3" type="ujoint_xy">
    <parent link="base"/><child link="tube_3"/><origin xyz="-0.051764 0.193185 0"/>
  </joint>
  <joint name="leg_3" type="prismatic">
    <parent link="tube_3"/><child link="rod_3"/><axis xyz="0 0 1"/>
    <limit lower="-0.1" upper="0.15" effort="200" velocity="0.5"/>
  </joint>
  <link name="tube_4"/><link name="rod_4"/>
  <joint name="foot_4" type="ujoint_xy">
    <parent link="base"/><child link="tube_4"/><origin xyz="-0.141421 0.141421 0"/>
  </joint>
  <joint name="leg_4" type="prismatic">
    <parent link="tube_4"/><child link="rod_4"/><axis xyz="0 0 1"/>
    <limit lower="-0.1" upper="0.15" effort="200" velocity="0.5"/>
  </joint>
  <link name="tube_5"/><link name="rod_5"/>
  <joint name="foot_5" type="ujoint_xy">
    <parent link="base"/><child link="tube_5"/><origin xyz="-0.141421 -0.141421 0"/>
  </joint>
  <joint name="leg_5" type="prismatic">
    <parent link="tube_5"/><child link="rod_5"/><axis xyz="0 0 1"/>
    <limit lower="-0.1" upper="0.15" effort="200" velocity="0.5"/>
  </joint>
  <link name="tube_6"/><link name="rod_6"/>
  <joint name="foot_6" type="ujoint_xy">
    <parent link="base"/><child link="tube_6"/><origin xyz="-0.051764 -0.193185 0"/>
  </joint>
  <joint name="leg_6" type="prismatic">
    <parent link="tube_6"/><child link="rod_6"/><axis xyz="0 0 1"/>
    <limit lower="-0.1" upper="0.15" effort="200" velocity="0.5"/>
  </joint>
</robot>
