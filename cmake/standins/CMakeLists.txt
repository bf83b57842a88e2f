# Builds the folder STANDIN as an interface package of that name. It holds only the types that sa_recbs uses.
cmake_minimum_required(VERSION 3.16)
project(${STANDIN})

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
set(dependencies std_msgs geometry_msgs nav_msgs)
foreach(dependency ${dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

file(GLOB_RECURSE interfaces RELATIVE "${CMAKE_SOURCE_DIR}" "*.msg" "*.action")
rosidl_generate_interfaces(${STANDIN} ${interfaces} DEPENDENCIES ${dependencies})
ament_package()
