# Installs a stand-in for an interface package beside sa_recbs, unless the real one is there.
include(ExternalProject)

function(require_or_stand_in standin)
  string(REPLACE ":" ";" prefixes "$ENV{AMENT_PREFIX_PATH}")
  list(REMOVE_ITEM prefixes "${CMAKE_INSTALL_PREFIX}")
  set(marker "share/ament_index/resource_index/rosidl_interfaces/${standin}")
  foreach(prefix ${prefixes})
    if(EXISTS "${prefix}/${marker}")
      if(EXISTS "${CMAKE_INSTALL_PREFIX}/${marker}" AND EXISTS "${CMAKE_BINARY_DIR}/standins/${standin}")
        message(FATAL_ERROR "A stand-in for ${standin} hides the one in ${prefix}. "
          "Delete ${CMAKE_BINARY_DIR} and ${CMAKE_INSTALL_PREFIX}, then build again.")
      endif()
      return()
    endif()
  endforeach()

  message(STATUS "${standin} is not installed: building a stand-in with the types that sa_recbs uses")
  set(source "${CMAKE_BINARY_DIR}/standins/${standin}")
  # A distribution whose fields differ from Jazzy's has a folder of its own.
  set(types "${CMAKE_SOURCE_DIR}/cmake/standins/$ENV{ROS_DISTRO}/${standin}")
  if(NOT EXISTS "${types}")
    set(types "${CMAKE_SOURCE_DIR}/cmake/standins/${standin}")
  endif()
  file(COPY "${types}/" "${CMAKE_SOURCE_DIR}/cmake/standins/CMakeLists.txt" DESTINATION "${source}")
  configure_file("${CMAKE_SOURCE_DIR}/cmake/standins/package.xml.in" "${source}/package.xml" @ONLY)
  # An external project is built again only when its arguments change, so they name the types.
  file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE "${types}" "${types}/*")
  list(JOIN files "," files)
  ExternalProject_Add(standin_${standin}
    SOURCE_DIR "${source}"
    CMAKE_ARGS -Wno-dev -DSTANDIN=${standin} -DTYPES=${files} -DBUILD_TESTING=OFF
      "-DCMAKE_INSTALL_PREFIX=${CMAKE_INSTALL_PREFIX}")
endfunction()
