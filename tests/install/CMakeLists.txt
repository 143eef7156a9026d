# A user's project, on an installed library or, given URL, on one that it fetches.
cmake_minimum_required(VERSION 3.16)
project(user C CXX Fortran)
set(CMAKE_CXX_STANDARD 17)

if(URL)
  include(FetchContent)
  FetchContent_Declare(saddlepoint GIT_REPOSITORY "${URL}" GIT_TAG main)
  FetchContent_MakeAvailable(saddlepoint)
else()
  find_package(saddlepoint 99 QUIET)
  if(saddlepoint_FOUND)
    message(FATAL_ERROR "an incompatible version was accepted")
  endif()
  find_package(saddlepoint 0.1 REQUIRED)
  # Projects often look for a package more than once.
  find_package(saddlepoint REQUIRED)
endif()

# A target of the user's must not be taken for the system library of its name.
add_library(m INTERFACE)

function(add_program language linkage library)
  add_executable(${language}_${linkage} ${language}/example1.${language})
  target_link_libraries(${language}_${linkage} PRIVATE ${library})
endfunction()

add_program(c shared saddlepoint::saddlepoint)
add_program(c static saddlepoint::static)
add_program(cpp shared saddlepoint::saddlepoint)
add_program(cpp static saddlepoint::static)
add_program(f90 shared saddlepoint::fortran)
add_program(f90 static saddlepoint::fortran_static)
