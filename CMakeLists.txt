cmake_minimum_required(VERSION 3.18)
project(cc2d LANGUAGES NONE)

option(CC2D_WERROR "Treat warnings as errors" OFF)
option(CC2D_EMULATE_AVX512 "Build the AVX-512 unit on SIMDe, to test it on any x86 machine with AVX2" OFF)
set(CC2D_UNITS "portable;avx2;avx512" CACHE STRING "The instruction sets to build; tests leave some out to save time")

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
  string(APPEND CMAKE_CXX_FLAGS_RELEASE " -ftree-vectorize -fvect-cost-model=cheap")
endif()
include_directories(kernels ${CMAKE_BINARY_DIR})
add_compile_options(-Wall -Wextra -fno-exceptions -fno-rtti -fno-strict-aliasing $<$<BOOL:${CC2D_WERROR}>:-Werror>)

# The plans and the table of kernels are declared in Python.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter)
add_custom_target(declarations
  COMMAND Python::Interpreter -B -m _plans.header ${CMAKE_BINARY_DIR}/generated
  BYPRODUCTS generated/declarations.h generated/cpu_kernels.h
  WORKING_DIRECTORY ${CMAKE_SOURCE_DIR}/cc2d_gpu)

add_library(cc2d MODULE kernels/cpu/library.cpp)
add_dependencies(cc2d declarations)
set_target_properties(cc2d PROPERTIES PREFIX lib SUFFIX .so)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  set(portable_options -mssse3)  # without its byte shuffle, the unit is ten times slower
else()
  set(CC2D_UNITS portable)
endif()
set(avx2_options -mavx2 -mpclmul)
set(avx512_options -mavx512f -mavx512bw -mavx512vl -mavx512dq -mgfni -mpclmul)
if(CC2D_EMULATE_AVX512)
  add_compile_definitions(CC2D_EMULATE_AVX512)
  set(avx512_options -mavx2 -mpclmul -Wno-psabi)
endif()
foreach(unit ${CC2D_UNITS})
  target_compile_definitions(cc2d PRIVATE CC2D_HAS_${unit})
  foreach(fields none binary other)
    add_library(${unit}_${fields} OBJECT kernels/cpu/${unit}.cpp)
    add_dependencies(${unit}_${fields} declarations)
    target_compile_options(${unit}_${fields} PRIVATE ${${unit}_options})
    target_compile_definitions(${unit}_${fields} PRIVATE CC2D_UNIT=${unit}_${fields} CC2D_FIELDS_${fields})
    target_link_libraries(cc2d PRIVATE ${unit}_${fields})
  endforeach()
endforeach()

install(TARGETS cc2d DESTINATION cc2d_gpu)
