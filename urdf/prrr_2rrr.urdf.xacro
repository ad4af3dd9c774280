<?xml version="1.0"?>
<!-- Three RRR chains, the first on a rail. -->
<robot name="prrr_2rrr" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="chains" default="3"/>
  <xacro:arg name="rails" default="1"/>
  <xacro:include filename="macros/planar_arguments.xacro"/>
</robot>
