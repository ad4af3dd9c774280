<?xml version="1.0"?>
<!-- Four RRR chains: one motor more than the plate needs. -->
<robot name="4rrr" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="chains" default="4"/>
  <xacro:arg name="rails" default="none"/>
  <xacro:include filename="macros/planar_arguments.xacro"/>
</robot>
