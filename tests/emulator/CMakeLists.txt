# Builds the real CUDA sources with the host compiler, against the runtime in include/. Their
# objects come before the library on the link line, so they take the place of nvcc's.
find_package(Boost REQUIRED COMPONENTS context)
find_path(KELPIE_THRUST_INCLUDE_DIR thrust/scan.h REQUIRED
          HINTS ${CUDAToolkit_INCLUDE_DIRS} PATH_SUFFIXES cccl)

set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
add_library(emulated_options INTERFACE)
target_include_directories(emulated_options INTERFACE include)
target_compile_options(emulated_options INTERFACE -O1 -g1 ${sanitizers})
target_link_options(emulated_options INTERFACE ${sanitizers})
target_link_libraries(emulated_options INTERFACE kelpie::kernel_options)

add_library(host_scan OBJECT host_scan.cpp)
target_include_directories(host_scan SYSTEM PRIVATE ${KELPIE_THRUST_INCLUDE_DIR})
target_compile_definitions(host_scan PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
target_compile_options(host_scan PRIVATE -O1 ${sanitizers})

set(rule_pass ${PROJECT_SOURCE_DIR}/kernels/cuda/rule_pass.cu)
set_source_files_properties(${KELPIE_CUDA_SOURCES} ${rule_pass} PROPERTIES LANGUAGE CXX)
add_executable(kelpie_emulated_tests block.cpp runtime.cpp emulator_test.cpp ${KELPIE_CUDA_SOURCES})

get_property(rules GLOBAL PROPERTY KELPIE_RULES)
foreach(rule IN LISTS rules)
  add_library(${rule}_emulated OBJECT ${rule_pass})
  target_compile_definitions(${rule}_emulated PRIVATE $<TARGET_PROPERTY:${rule},COMPILE_DEFINITIONS>)
  target_link_libraries(${rule}_emulated PRIVATE emulated_options)
  target_link_libraries(kelpie_emulated_tests PRIVATE ${rule}_emulated)
endforeach()

target_link_libraries(kelpie_emulated_tests PRIVATE
  host_scan backend_suite test_rules kelpie test_options emulated_options Boost::context GTest::gtest_main)
add_test(NAME emulated_cuda
         COMMAND kelpie_emulated_tests --gtest_brief=1 --gtest_filter=*/cuda:Emulated*)
