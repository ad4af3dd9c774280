# PyPI has no tf2_msgs. This message has upstream's type hash, so stock tools read it.
cmake_minimum_required(VERSION 3.21)
project(tf2_msgs)
include(../subproject.cmake)

find_package(geometry_msgs REQUIRED)
rosidl_generate_interfaces(${PROJECT_NAME} msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
