# Builds kernels for every back end. KELPIE_KERNEL_ROOT is the folder that holds kernels/.

# Contraction would let the compiler fuse differently on each back end.
set(KELPIE_FLOAT_FLAGS -ffp-contract=off -fno-math-errno -fno-trapping-math)
set(KELPIE_NVCC_FLAGS --fmad=false -Xcompiler=-ffp-contract=off)

# CMake before 3.25.2 does not know that nvcc speaks C++20.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)

# Narrowest first. kernels/cpu/simd.cpp tests the processor for the same features.
set(KELPIE_SIMD_LEVELS portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND KELPIE_SIMD_LEVELS avx2 avx512)
endif()
# Highway 1.0 marks its NEON code as needing the crypto extension, though none of ours uses it.
set(KELPIE_FLAGS_arm -march=armv8-a+crypto)
set(KELPIE_FLAGS_portable "")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  set(KELPIE_FLAGS_portable ${KELPIE_FLAGS_arm})
endif()
set(KELPIE_FLAGS_avx2 -march=x86-64-v3)
set(KELPIE_FLAGS_avx512 -march=x86-64-v4)
# GCC would copy vectors in halves, and reading one back whole then stalls.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 12)
  list(APPEND KELPIE_FLAGS_avx2 -mmove-max=256)
  list(APPEND KELPIE_FLAGS_avx512 -mmove-max=512)
  if(CMAKE_CXX_COMPILER_VERSION VERSION_LESS 16)
    list(APPEND KELPIE_FLAGS_avx2 -mstore-max=256)
    list(APPEND KELPIE_FLAGS_avx512 -mstore-max=512)
  endif()
endif()

# Compiles SOURCES into TARGET once for each instruction set.
function(kelpie_add_simd target name)
  cmake_parse_arguments(arg "" "" "SOURCES;DEFINITIONS" ${ARGN})
  foreach(simd IN LISTS KELPIE_SIMD_LEVELS)
    set(objects ${name}_${simd})
    add_library(${objects} OBJECT ${arg_SOURCES})
    target_link_libraries(${objects} PRIVATE kelpie::kernel_options OpenMP::OpenMP_CXX)
    target_compile_definitions(${objects} PRIVATE KELPIE_SIMD=${simd} ${arg_DEFINITIONS})
    # Always optimised: a function left out of line could be shared between instruction sets.
    target_compile_options(${objects} PRIVATE -O3 ${KELPIE_FLAGS_${simd}})
    target_sources(${target} PRIVATE $<TARGET_OBJECTS:${objects}>)
  endforeach()
endfunction()

# Adds the object library NAME of the CUDA sources that follow.
function(kelpie_add_cuda name)
  add_library(${name} OBJECT ${ARGN})
  if(KELPIE_CUDA_CODE)
    set_target_properties(${name} PROPERTIES CUDA_ARCHITECTURES OFF)
    target_compile_options(${name} PRIVATE ${KELPIE_CUDA_CODE})
  endif()
endfunction()

# kelpie_add_rule(TARGET HEADER rule.hpp RULE Type)
# Builds the kernels for the rule Type, declared in rule.hpp, into TARGET.
function(kelpie_add_rule target)
  cmake_parse_arguments(arg "" "HEADER;RULE" "" ${ARGN})
  cmake_path(ABSOLUTE_PATH arg_HEADER)
  string(MAKE_C_IDENTIFIER "${target}_${arg_RULE}" name)
  set(definitions "KELPIE_RULE=::${arg_RULE}" "KELPIE_RULE_HEADER=\"${arg_HEADER}\"")
  kelpie_add_simd(${target} ${name} DEFINITIONS ${definitions}
                  SOURCES ${KELPIE_KERNEL_ROOT}/kernels/cpu/step/rule_pass.simd.cpp)

  if(KELPIE_HAS_CUDA)
    kelpie_add_cuda(${name}_cuda ${KELPIE_KERNEL_ROOT}/kernels/cuda/step/rule_pass.cu)
  else()
    add_library(${name}_cuda OBJECT ${KELPIE_KERNEL_ROOT}/kernels/cuda/step/rule_absent.cpp)
  endif()
  target_link_libraries(${name}_cuda PRIVATE kelpie::kernel_options)
  target_compile_definitions(${name}_cuda PRIVATE ${definitions})
  target_sources(${target} PRIVATE $<TARGET_OBJECTS:${name}_cuda>)
  # The tests build every rule once more, for the emulated device.
  set_property(GLOBAL APPEND PROPERTY KELPIE_RULES ${name}_cuda)
endfunction()
