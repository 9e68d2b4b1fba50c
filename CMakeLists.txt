cmake_minimum_required(VERSION 3.18)
project(cc2d LANGUAGES NONE)

option(CC2D_WERROR "Treat warnings as errors" OFF)
option(CC2D_EMULATE_AVX512 "Build the AVX-512 units on SIMDe, to test them on any x86 machine with AVX2" OFF)
set(CC2D_UNITS all CACHE STRING "The instruction sets to build: all, native for the best one of this machine, or a list")

# The cuda back end compiles these at run time.
install(DIRECTORY kernels/ DESTINATION cc2d_gpu/_kernels PATTERN cpu EXCLUDE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(WARNING "No C++ compiler: installing without the cpu back end.")
  return()
endif()
enable_language(CXX)
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC)
  message(WARNING "The cpu back end needs g++ or clang++: installing without it.")
  return()
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Regrouping a sum of table look-ups takes more registers than AVX2 has.
  string(APPEND CMAKE_CXX_FLAGS_RELEASE " -ftree-vectorize -fvect-cost-model=cheap -fno-tree-reassoc")
endif()
include_directories(kernels ${CMAKE_BINARY_DIR})
add_compile_options(-Wall -Wextra -fno-exceptions -fno-rtti -fno-strict-aliasing $<$<BOOL:${CC2D_WERROR}>:-Werror>)

# The constants, the plans and the table of kernels are declared in Python.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter)
set(write_headers ${Python_EXECUTABLE} -B -m _plans.header ${CMAKE_BINARY_DIR}/generated)
execute_process(COMMAND ${write_headers} WORKING_DIRECTORY ${CMAKE_SOURCE_DIR}/cc2d_gpu)  # for best.cpp
add_custom_target(declarations
  COMMAND ${write_headers}
  BYPRODUCTS generated/constants.h generated/declarations.h generated/cpu_kernels.h
  WORKING_DIRECTORY ${CMAKE_SOURCE_DIR}/cc2d_gpu)

add_library(cc2d MODULE kernels/cpu/library.cpp kernels/cpu/word_search.cpp)
add_dependencies(cc2d declarations)
set_target_properties(cc2d PROPERTIES PREFIX lib SUFFIX .so)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  set(portable_options -mssse3)  # without its byte shuffle, the unit is ten times slower
  set(units portable avx2 avx512bw avx512)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  set(units portable neon)
else()
  set(units portable)
endif()
if(CC2D_UNITS STREQUAL "native")
  try_run(best is_built ${CMAKE_BINARY_DIR}/best ${CMAKE_SOURCE_DIR}/kernels/cpu/best.cpp
    CMAKE_FLAGS -DINCLUDE_DIRECTORIES=${CMAKE_BINARY_DIR})
  set(units portable neon avx2 avx512bw avx512)
  list(GET units ${best} units)
elseif(NOT CC2D_UNITS STREQUAL "all")
  set(units ${CC2D_UNITS})
endif()
set(avx2_options -mavx2 -mpclmul)
set(avx512bw_options -mavx512f -mavx512bw -mavx512vl -mavx512dq -mpclmul)
set(avx512_options ${avx512bw_options} -mgfni)
if(CC2D_EMULATE_AVX512)
  add_compile_definitions(CC2D_EMULATE_AVX512)
  set(avx512bw_options -mavx2 -mpclmul -Wno-psabi)
  set(avx512_options ${avx512bw_options})
endif()

function(add_part unit fields)
  if(TARGET ${unit}_${fields})
    return()
  endif()
  add_library(${unit}_${fields} OBJECT kernels/cpu/${unit}.cpp)
  add_dependencies(${unit}_${fields} declarations)
  target_compile_options(${unit}_${fields} PRIVATE ${${unit}_options})
  target_compile_definitions(${unit}_${fields} PRIVATE CC2D_UNIT=${unit}_${fields} CC2D_FIELDS_${fields})
  target_link_libraries(cc2d PRIVATE ${unit}_${fields})
endfunction()

foreach(unit ${units})
  target_compile_definitions(cc2d PRIVATE CC2D_HAS_${unit})
  string(REGEX REPLACE "^avx512$" avx512bw without_gfni ${unit})  # only binary fields gain from it
  add_part(${without_gfni} other)
  add_part(${unit} binary)
  add_part(${without_gfni} none)
endforeach()

install(TARGETS cc2d DESTINATION cc2d_gpu)
