# Shared by the interface packages, which are built inside the root project.

# ament wraps install() for --symlink-install, and wrapping it twice recurses without end.
set(AMENT_CMAKE_SYMLINK_INSTALL OFF)
# Only the root has tests.
set(BUILD_TESTING OFF)

# The ROS wheels export include folders that existed only on the machine that built them.
function(pkm_drop_missing_includes)
  get_directory_property(targets IMPORTED_TARGETS)
  foreach(target IN LISTS targets)
    get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
    foreach(folder IN LISTS folders)
      if(IS_ABSOLUTE "${folder}" AND NOT EXISTS "${folder}")
        list(REMOVE_ITEM folders "${folder}")
      endif()
    endforeach()
    set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${folders})
  endforeach()
endfunction()
cmake_language(DEFER CALL pkm_drop_missing_includes)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
