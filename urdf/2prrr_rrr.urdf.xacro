<?xml version="1.0"?>
<!-- Three RRR chains, the first two on rails. -->
<robot name="2prrr_rrr" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="chains" default="3"/>
  <xacro:arg name="rails" default="1 2"/>
  <xacro:include filename="macros/planar_arguments.xacro"/>
</robot>
