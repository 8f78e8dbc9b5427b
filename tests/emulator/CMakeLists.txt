# Builds the real CUDA sources with the host compiler, against the runtime in include/. Their
# objects come before the library on the link line, so they take the place of nvcc's.
find_package(Boost REQUIRED COMPONENTS context)

set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
add_library(emulated_options INTERFACE)
target_include_directories(emulated_options INTERFACE include)
target_compile_options(emulated_options INTERFACE -O1 -g1 ${sanitizers})
target_link_options(emulated_options INTERFACE ${sanitizers})
target_link_libraries(emulated_options INTERFACE kelpie::kernel_options)

set(rule_pass ${PROJECT_SOURCE_DIR}/kernels/cuda/step/rule_pass.cu)
set_source_files_properties(${KELPIE_CUDA_SOURCES} ${rule_pass} PROPERTIES LANGUAGE CXX)
add_library(emulator OBJECT block.cpp driver.cpp memory.cpp runtime.cpp streams.cpp ${KELPIE_CUDA_SOURCES})
target_link_libraries(emulator PRIVATE test_options emulated_options Boost::context)
set(emulated_objects emulator)

file(GLOB emulated_sources CONFIGURE_DEPENDS *_test.cpp)
add_library(emulated_suite OBJECT ${emulated_sources})
target_link_libraries(emulated_suite PRIVATE test_options emulated_options)
set_target_properties(emulated_suite PROPERTIES UNITY_BUILD ON)

get_property(rules GLOBAL PROPERTY KELPIE_RULES)
foreach(rule IN LISTS rules)
  add_library(${rule}_emulated OBJECT ${rule_pass})
  target_compile_definitions(${rule}_emulated PRIVATE $<TARGET_PROPERTY:${rule},COMPILE_DEFINITIONS>)
  target_link_libraries(${rule}_emulated PRIVATE emulated_options)
  list(APPEND emulated_objects ${rule}_emulated)
endforeach()

add_executable(kelpie_emulated_tests)
target_link_libraries(kelpie_emulated_tests PRIVATE ${emulated_objects}
  emulated_suite backend_suite test_rules kelpie test_options emulated_options Boost::context GTest::gtest_main)
add_test(NAME emulated_cuda
         COMMAND kelpie_emulated_tests --gtest_brief=1 --gtest_filter=*/cuda:Emulated*)
set_tests_properties(emulated_cuda PROPERTIES TIMEOUT 600)

if(KELPIE_PYTHON)
  # The Python module once more, for models that it traces.
  add_library(emulated_module MODULE $<TARGET_OBJECTS:_native>)
  target_link_libraries(emulated_module PRIVATE ${emulated_objects}
    $<TARGET_PROPERTY:_native,LINK_LIBRARIES> emulated_options Boost::context)
  add_dependencies(emulated_module _native)

  # The tests compile these as they run. This target only shows them to the linter.
  set(traced KELPIE_RULE=::kelpie::Flat "KELPIE_RULE_HEADER=\"backend/flat_rule.hpp\"")
  add_library(library_sources OBJECT library_kernels.cpp ${PROJECT_SOURCE_DIR}/kernels/cpu/step/rule_library.simd.cpp)
  target_compile_definitions(library_sources PRIVATE ${traced} KELPIE_SIMD=portable)
  target_include_directories(library_sources PRIVATE include)
  target_compile_options(library_sources PRIVATE ${KELPIE_FLAGS_portable})
  target_link_libraries(library_sources PRIVATE test_options)
  set_target_properties(library_sources PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
