# Builds the files TYPES as an interface package named STANDIN. It holds only the types that sa_recbs uses.
cmake_minimum_required(VERSION 3.16)
project(${STANDIN})

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
set(dependencies builtin_interfaces std_msgs geometry_msgs nav_msgs)
foreach(dependency ${dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

string(REPLACE "," ";" interfaces "${TYPES}")
rosidl_generate_interfaces(${STANDIN} ${interfaces} DEPENDENCIES ${dependencies})
ament_package()
