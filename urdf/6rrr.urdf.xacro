<?xml version="1.0"?>
<!-- Six RRR chains: three motors more than the plate needs. -->
<robot name="6rrr" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="chains" default="6"/>
  <xacro:arg name="rails" default="none"/>
  <xacro:include filename="macros/planar_arguments.xacro"/>
</robot>
