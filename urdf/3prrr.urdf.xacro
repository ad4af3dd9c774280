<?xml version="1.0"?>
<!-- Three RRR chains, each on a rail. -->
<robot name="3prrr" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="chains" default="3"/>
  <xacro:arg name="rails" default="1 2 3"/>
  <xacro:include filename="macros/planar_arguments.xacro"/>
</robot>
