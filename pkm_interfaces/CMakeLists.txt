cmake_minimum_required(VERSION 3.21)
project(pkm_interfaces)
include(../cmake/subproject.cmake)

find_package(sensor_msgs REQUIRED)
find_package(trajectory_msgs REQUIRED)
file(GLOB interfaces RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES sensor_msgs trajectory_msgs)
# Each type is a file whose headers take far longer than itself, so compile them together.
foreach(support c cpp fastrtps_c fastrtps_cpp)
  set(target ${PROJECT_NAME}__rosidl_typesupport_${support})
  if(TARGET ${target})
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    # Each file declares the types that it uses.
    target_compile_options(${target} PRIVATE -Wno-redundant-decls)
  endif()
endforeach()
ament_export_dependencies(rosidl_default_runtime)
ament_package()
