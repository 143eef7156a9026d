# For FetchContent and add_subdirectory: cargo builds the library inside the parent's build folder.
cmake_minimum_required(VERSION 3.16)
if(CMAKE_CURRENT_SOURCE_DIR STREQUAL CMAKE_CURRENT_BINARY_DIR)
  message(FATAL_ERROR "Building here would overwrite the Makefile. Run `make`, or give cmake a folder with -B.")
endif()

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version}")
project(saddlepoint VERSION ${version} LANGUAGES NONE)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS Cargo.toml)

find_program(SADDLEPOINT_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT SADDLEPOINT_CARGO)
  message(FATAL_ERROR "Building saddlepoint needs Rust's cargo. Install it, or set SADDLEPOINT_CARGO.")
endif()
set(SADDLEPOINT_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds saddlepoint")

set(archive "${SADDLEPOINT_CARGO_TARGET_DIR}/release/libsaddlepoint.a")
set(libdir "${PROJECT_BINARY_DIR}/lib")
set(libraries "${libdir}/libsaddlepoint.so.${version}" "${libdir}/libsaddlepoint.a")

# Always optimised, whatever the build type. Cargo decides what is stale.
add_custom_target(saddlepoint_cargo
  COMMAND "${SADDLEPOINT_CARGO}" build --release --locked --lib --target-dir "${SADDLEPOINT_CARGO_TARGET_DIR}"
  BYPRODUCTS "${archive}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)
add_custom_command(OUTPUT ${libraries}
  COMMAND sh "${PROJECT_SOURCE_DIR}/make/packaging/libraries.sh" "${archive}" ${version} "${libdir}"
  DEPENDS "${archive}" include/saddlepoint.h include/saddlepoint_backend.h make/packaging/libraries.sh
  VERBATIM)
add_custom_target(saddlepoint_libraries ALL DEPENDS ${libraries})
add_dependencies(saddlepoint_libraries saddlepoint_cargo)

file(GLOB fortran_sources "${PROJECT_SOURCE_DIR}/fortran/src/*.f90")
include(make/packaging/saddlepoint-targets.cmake)
_saddlepoint_add_targets("${PROJECT_SOURCE_DIR}/include" "${libdir}" ${version} ${fortran_sources})
add_dependencies(saddlepoint::saddlepoint saddlepoint_libraries)
add_dependencies(saddlepoint::static saddlepoint_libraries)
