cmake_minimum_required(VERSION 3.21)
project(pkm_bringup)

option(PKM_WHEEL "Build for a wheel, which gets its Python packages from setuptools" OFF)

# colcon looks no deeper than this folder's package.xml, so the interfaces are subprojects.
# They must come before ament is loaded here.
add_subdirectory(pkm_interfaces)
if(NOT PKM_WHEEL)
  find_path(TF2_MSGS_PACKAGE share/ament_index/resource_index/packages/tf2_msgs
    PATHS ENV AMENT_PREFIX_PATH NO_DEFAULT_PATH NO_CACHE)
endif()
if(NOT TF2_MSGS_PACKAGE OR TF2_MSGS_PACKAGE STREQUAL CMAKE_INSTALL_PREFIX)
  add_subdirectory(cmake/tf2_msgs)
endif()

find_package(ament_cmake REQUIRED)
if(NOT PKM_WHEEL)
  foreach(package pkm_core pkm_description pkm_kinematics pkm_dynamics pkm_planner pkm_control
    pkm_calibration pkm_design pkm_bringup)
    ament_python_install_package(${package})
  endforeach()
  configure_file(cmake/pkm.in bin/pkm @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE)
  foreach(folder bin lib/${PROJECT_NAME})
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/bin/pkm DESTINATION ${folder})
  endforeach()
  find_package(hardware_interface QUIET)
  find_package(controller_interface QUIET)
  if(hardware_interface_FOUND AND controller_interface_FOUND)
    include(plugins/plugins.cmake)
  else()
    message(STATUS "ros2_control was not found, so pkm's plugins for it are not built")
  endif()
endif()
file(GLOB nodes CONFIGURE_DEPENDS libexec/*)
install(PROGRAMS ${nodes} DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY config examples launch urdf DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)
ament_package()
