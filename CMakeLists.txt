cmake_minimum_required(VERSION 3.25)
project(kelpie VERSION 0.3.0 LANGUAGES C CXX)

option(KELPIE_CUDA "Build the cuda back end if nvcc is present" ON)
option(KELPIE_MPI "Run over several ranks if MPI is present" ON)
option(KELPIE_PYTHON "Build the Python package, which needs nanobind" OFF)
option(KELPIE_TESTS "Build the tests and benchmarks" OFF)
option(KELPIE_BENCH "Build the benchmarks" OFF)
option(KELPIE_WERROR "Treat warnings, and register spills in CUDA, as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CUDA_STANDARD 20)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

set(KELPIE_KERNEL_ROOT ${PROJECT_SOURCE_DIR})
include(cmake/Dependencies.cmake)
include(cmake/KelpieKernels.cmake)
include(cmake/Presets.cmake)

add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wshadow>")
# GCC 12 reports overlaps in std::string that cannot happen.
add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-restrict>)
if(KELPIE_WERROR)
  add_compile_options(
    "$<$<COMPILE_LANGUAGE:CXX>:-Werror>"
    "$<$<COMPILE_LANGUAGE:CUDA>:-Werror=all-warnings;-Xptxas=--warn-on-spills,--warning-as-error>")
endif()

# What all code that does Kelpie's arithmetic is compiled with.
add_library(kelpie_kernel_options INTERFACE)
add_library(kelpie::kernel_options ALIAS kelpie_kernel_options)
target_compile_features(kelpie_kernel_options INTERFACE cxx_std_20)
target_include_directories(kelpie_kernel_options INTERFACE
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR};${PROJECT_SOURCE_DIR}/include;${PROJECT_SOURCE_DIR}/src>")
target_include_directories(kelpie_kernel_options SYSTEM INTERFACE ${KELPIE_HIGHWAY_INCLUDE_DIR})
target_compile_options(kelpie_kernel_options INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:${KELPIE_FLOAT_FLAGS}>"
  "$<$<COMPILE_LANGUAGE:CUDA>:${KELPIE_NVCC_FLAGS}>")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS kernels/*.cpp src/*.cpp)
list(FILTER sources EXCLUDE REGEX "(simd|absent|main|mpi)\\.cpp$")
add_library(kelpie STATIC ${sources} kernels/cpu/simd.cpp)
add_library(kelpie::kelpie ALIAS kelpie)
# Only the kernels repay the time that -O3 takes.
target_compile_options(kelpie PRIVATE $<$<CONFIG:Release>:-O2>)
set(kernel_sources ${sources})
list(FILTER kernel_sources INCLUDE REGEX "kernels/cpu/|/cpu[/_][^/]+$|/step/fields")
set_source_files_properties(${kernel_sources} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
# Clang warns that it leaves a float minimum scalar, in spite of "omp simd".
set_property(SOURCE kernels/cpu/sort/row_sorter.cpp APPEND PROPERTY
  COMPILE_OPTIONS $<$<CXX_COMPILER_ID:Clang>:-Wno-pass-failed>)
# Most of the build's time goes to library headers, so each folder is one translation unit.
set_target_properties(kelpie PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS sources)
  cmake_path(RELATIVE_PATH source)
  if(NOT source MATCHES "command_line|toml_reader|/cpu[/_]" AND source MATCHES "^src/([a-z]+)/")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${CMAKE_MATCH_1})
  endif()
endforeach()
set_source_files_properties(src/cli/command_line.cpp src/config/toml_reader.cpp PROPERTIES COMPILE_OPTIONS -O1)
file(GLOB_RECURSE simd_sources CONFIGURE_DEPENDS kernels/*.simd.cpp src/*.simd.cpp)
list(FILTER simd_sources EXCLUDE REGEX "/rule_[^/]+$")
kelpie_add_simd(kelpie kelpie SOURCES ${simd_sources})
kelpie_add_rule(kelpie HEADER src/models/boids/rule.hpp RULE kelpie::models::Boids)
kelpie_add_rule(kelpie HEADER src/models/school/rule.hpp RULE kelpie::models::School)
kelpie_add_rule(kelpie HEADER src/models/ants/rule.hpp RULE kelpie::models::Ants)
kelpie_add_rule(kelpie HEADER src/models/vicsek/rule.hpp RULE kelpie::models::Vicsek)
kelpie_add_rule(kelpie HEADER src/models/herders/rule.hpp RULE kelpie::models::Herders)

file(GLOB_RECURSE KELPIE_CUDA_SOURCES CONFIGURE_DEPENDS kernels/*.cu src/*.cu)
list(FILTER KELPIE_CUDA_SOURCES EXCLUDE REGEX "/rule_[^/]+$")
if(KELPIE_HAS_CUDA)
  kelpie_add_cuda(kelpie_cuda ${KELPIE_CUDA_SOURCES})
  target_link_libraries(kelpie PRIVATE CUDA::cudart_static)
  list(JOIN CMAKE_CUDA_ARCHITECTURES " " cuda_architectures)
else()
  file(GLOB_RECURSE without_cuda CONFIGURE_DEPENDS kernels/absent.cpp src/models/absent.cpp)
  add_library(kelpie_cuda OBJECT ${without_cuda})
  set(cuda_architectures none)
endif()
target_link_libraries(kelpie_cuda PRIVATE kelpie::kernel_options)
target_sources(kelpie PRIVATE $<TARGET_OBJECTS:kelpie_cuda>)

if(KELPIE_MPI AND MPI_C_FOUND)
  target_sources(kelpie PRIVATE src/ranks/mpi.cpp)
  target_compile_definitions(kelpie PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_link_libraries(kelpie PRIVATE MPI::MPI_C)
else()
  target_sources(kelpie PRIVATE src/ranks/absent.cpp)
endif()

target_include_directories(kelpie PRIVATE ${PROJECT_BINARY_DIR}/generated)
target_compile_definitions(kelpie PRIVATE
  KELPIE_VERSION="${PROJECT_VERSION}"
  KELPIE_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}"
  KELPIE_CUDA_ARCHITECTURES="${cuda_architectures}")
target_link_libraries(kelpie
  PUBLIC kelpie::kernel_options
  PRIVATE OpenMP::OpenMP_CXX Threads::Threads ${CMAKE_DL_LIBS} HDF5::HDF5 Iconv::Iconv fmt::fmt PNG::PNG GIF::GIF
          tomlplusplus::tomlplusplus
          "$<BUILD_INTERFACE:CLI11::CLI11;nlohmann_json::nlohmann_json>")

add_executable(kelpie_command src/cli/main.cpp)
set_target_properties(kelpie_command PROPERTIES OUTPUT_NAME kelpie)
target_link_libraries(kelpie_command PRIVATE kelpie)

if(KELPIE_PYTHON)
  add_subdirectory(python)
endif()
if(NOT SKBUILD)
  include(cmake/Install.cmake)
endif()

if(KELPIE_TESTS)
  enable_testing()
  add_subdirectory(examples/vicsek)
  add_subdirectory(examples/pasture)
  add_subdirectory(tests)
endif()
if(KELPIE_TESTS OR KELPIE_BENCH)
  add_subdirectory(bench)
endif()
