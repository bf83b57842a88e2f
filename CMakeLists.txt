cmake_minimum_required(VERSION 3.20)
project(sa_recbs)

find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
if(NOT CARGO)
  message(FATAL_ERROR "cargo is missing: install Rust 1.89 or newer with rustup")
endif()

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
set(field_packages std_msgs geometry_msgs nav_msgs)
set(topic_packages diagnostic_msgs rosgraph_msgs std_srvs visualization_msgs)
foreach(package ${field_packages} ${topic_packages})
  find_package(${package} REQUIRED)
endforeach()
include(cmake/standins.cmake)
require_or_stand_in(tf2_msgs)
require_or_stand_in(nav2_msgs)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${CMAKE_SOURCE_DIR}" msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${field_packages})
# CMake refuses to export an include folder inside the sources, which is where scripts/ros keeps its numpy.
if(TARGET ${PROJECT_NAME}__rosidl_generator_py)
  get_target_property(includes ${PROJECT_NAME}__rosidl_generator_py INTERFACE_INCLUDE_DIRECTORIES)
  list(TRANSFORM includes REPLACE "^(.*/[.]ros/wheels/.*)$" "$<BUILD_INTERFACE:\\1>")
  set_target_properties(${PROJECT_NAME}__rosidl_generator_py PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${includes}")
endif()
install(DIRECTORY config examples launch DESTINATION share/${PROJECT_NAME})
ament_export_dependencies(rosidl_default_runtime)
ament_package()

# r2r keys its cache on environment variables alone, so a digest of the interfaces rides along in the filter.
set(digest "")
foreach(interface ${interfaces})
  file(SHA1 "${CMAKE_SOURCE_DIR}/${interface}" file_digest)
  string(SHA1 digest "${digest}${file_digest}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${interface}")
endforeach()
set(cargo_interfaces ${PROJECT_NAME} ${field_packages} ${topic_packages}
  nav2_msgs sensor_msgs service_msgs tf2_msgs digest_${digest})
string(REPLACE ":" ";" cargo_prefixes "${CMAKE_INSTALL_PREFIX}:$ENV{AMENT_PREFIX_PATH}")
list(REMOVE_DUPLICATES cargo_prefixes)
list(JOIN cargo_prefixes ":" cargo_prefixes)
configure_file(cmake/cargo.sh.in cargo.sh @ONLY FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)

# r2r reads installed interfaces, so cargo runs in the install step, after everything above.
install(CODE "execute_process(
  COMMAND \"${CMAKE_BINARY_DIR}/cargo.sh\" build --release --locked --features ros --bins
  COMMAND_ERROR_IS_FATAL ANY)")
file(GLOB programs CONFIGURE_DEPENDS src/bin/*.rs)
foreach(program ${programs})
  get_filename_component(name "${program}" NAME_WE)
  install(PROGRAMS "${CMAKE_BINARY_DIR}/cargo/release/${name}" DESTINATION lib/${PROJECT_NAME})
endforeach()
