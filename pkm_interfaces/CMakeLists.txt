cmake_minimum_required(VERSION 3.21)
project(pkm_interfaces)
include(../cmake/subproject.cmake)

find_package(sensor_msgs REQUIRED)
find_package(trajectory_msgs REQUIRED)
file(GLOB interfaces RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES sensor_msgs trajectory_msgs)
ament_export_dependencies(rosidl_default_runtime)
ament_package()
