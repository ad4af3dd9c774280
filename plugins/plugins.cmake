# The ros2_control plugins. This is included, since pluginlib registers them in the package's scope.
find_package(pluginlib REQUIRED)
find_package(Threads REQUIRED)

function(add_plugin name interface)
  add_library(pkm_${name} SHARED ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/src/${name}.cpp)
  target_include_directories(pkm_${name} PRIVATE ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/include)
  target_compile_features(pkm_${name} PRIVATE cxx_std_17)
  if(NOT CMAKE_BUILD_TYPE)
    # colcon's default is no optimisation, and these run in every control cycle.
    target_compile_options(pkm_${name} PRIVATE -O2)
  endif()
  target_link_libraries(pkm_${name} PRIVATE
    ${interface}::${interface} pluginlib::pluginlib Threads::Threads)
  install(TARGETS pkm_${name} LIBRARY DESTINATION lib)
endfunction()

add_plugin(shared_memory_system hardware_interface)
add_plugin(projected_controller controller_interface)
pluginlib_export_plugin_description_file(hardware_interface plugins/hardware.xml)
pluginlib_export_plugin_description_file(controller_interface plugins/controllers.xml)
