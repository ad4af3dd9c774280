<?xml version="1.0"?>
<!-- Three RRR chains, with no redundancy. -->
<robot name="3rrr" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="chains" default="3"/>
  <xacro:arg name="rails" default="none"/>
  <xacro:include filename="macros/planar_arguments.xacro"/>
</robot>
