# The targets, for both find_package and FetchContent. The arguments after `version` are the Fortran sources.
function(_saddlepoint_add_targets includedir libdir version)
  if(NOT TARGET saddlepoint::saddlepoint)
    string(REGEX MATCH "^[0-9]+" major "${version}")
    add_library(saddlepoint::saddlepoint SHARED IMPORTED GLOBAL)
    set_target_properties(saddlepoint::saddlepoint PROPERTIES
      IMPORTED_LOCATION "${libdir}/libsaddlepoint.so.${version}"
      IMPORTED_SONAME "libsaddlepoint.so.${major}"
      INTERFACE_INCLUDE_DIRECTORIES "${includedir}")

    add_library(saddlepoint::static STATIC IMPORTED GLOBAL)
    set_target_properties(saddlepoint::static PROPERTIES
      IMPORTED_LOCATION "${libdir}/libsaddlepoint.a"
      INTERFACE_INCLUDE_DIRECTORIES "${includedir}"
      INTERFACE_LINK_LIBRARIES "-lpthread;-ldl;-lm")
  endif()

  if(CMAKE_Fortran_COMPILER_LOADED AND NOT TARGET saddlepoint::fortran)
    _saddlepoint_add_fortran(fortran saddlepoint::saddlepoint ${ARGN})
    _saddlepoint_add_fortran(fortran_static saddlepoint::static ${ARGN})
  endif()
endfunction()

# A .mod file belongs to one compiler, so the user's project compiles the module.
function(_saddlepoint_add_fortran name library)
  set(modules "${CMAKE_CURRENT_BINARY_DIR}/saddlepoint_${name}_modules")
  file(MAKE_DIRECTORY "${modules}")
  add_library(saddlepoint_${name} STATIC EXCLUDE_FROM_ALL ${ARGN})
  set_target_properties(saddlepoint_${name} PROPERTIES
    Fortran_FORMAT FREE
    Fortran_MODULE_DIRECTORY "${modules}"
    POSITION_INDEPENDENT_CODE ON)
  target_include_directories(saddlepoint_${name} INTERFACE "${modules}")
  target_link_libraries(saddlepoint_${name} PUBLIC ${library})

  # Imported, unlike an alias, so that a project can export its own targets that link this one.
  add_library(saddlepoint::${name} INTERFACE IMPORTED GLOBAL)
  set_target_properties(saddlepoint::${name} PROPERTIES INTERFACE_LINK_LIBRARIES saddlepoint_${name})
endfunction()
