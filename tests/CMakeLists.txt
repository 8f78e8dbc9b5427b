find_package(GTest REQUIRED)

# Tests do little themselves, and are quicker to build than to optimise.
add_library(test_options INTERFACE)
target_include_directories(test_options INTERFACE . ../examples/vicsek ../examples)
target_link_libraries(test_options INTERFACE
  kelpie::kernel_options GTest::gmock HDF5::HDF5 fmt::fmt)
target_compile_options(test_options INTERFACE $<$<COMPILE_LANGUAGE:CXX>:-Og>)

file(GLOB backend_sources CONFIGURE_DEPENDS backend/*.cpp support/*.cpp)
add_library(backend_suite OBJECT ${backend_sources})
target_link_libraries(backend_suite PRIVATE test_options)
set_target_properties(backend_suite PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

add_library(test_rules STATIC)
kelpie_add_rule(test_rules HEADER backend/census_rule.hpp RULE kelpie::Census)
kelpie_add_rule(test_rules HEADER backend/poll_rule.hpp RULE kelpie::Poll)
kelpie_add_rule(test_rules HEADER backend/relay_rule.hpp RULE kelpie::Relay)
kelpie_add_rule(test_rules HEADER backend/roundup_rule.hpp RULE kelpie::Roundup)
foreach(backend IN LISTS KELPIE_SIMD_LEVELS ITEMS cuda)
  target_sources(test_rules PRIVATE $<TARGET_OBJECTS:vicsek_Vicsek_${backend}>
                                    $<TARGET_OBJECTS:pasture_Pasture_${backend}>)
endforeach()
set_target_properties(test_rules PROPERTIES LINKER_LANGUAGE CXX)

file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(kelpie_tests ${unit_sources})
target_link_libraries(kelpie_tests PRIVATE backend_suite test_rules kelpie test_options GTest::gtest_main)
set_target_properties(kelpie_tests PROPERTIES UNITY_BUILD ON)
add_test(NAME unit COMMAND kelpie_tests --gtest_filter=-*/portable:*/avx2:*/avx512:*/cuda)
foreach(backend portable avx2 avx512 cuda)
  add_test(NAME ${backend} COMMAND kelpie_tests --gtest_filter=*/${backend})
  set_tests_properties(${backend} PROPERTIES SKIP_REGULAR_EXPRESSION "PASSED  . 0 tests.\n. +SKIPPED")
endforeach()

add_executable(fuzz_readers fuzz/readers.cpp)
target_link_libraries(fuzz_readers PRIVATE kelpie)
add_test(NAME damaged_files COMMAND fuzz_readers ${CMAKE_CURRENT_SOURCE_DIR}/fuzz/samples)

get_property(suites DIRECTORY PROPERTY TESTS)
set_tests_properties(${suites} PROPERTIES TIMEOUT 600)

add_library(faults MODULE support/faults.c)
add_library(old_driver SHARED support/old_driver.c)
set_target_properties(old_driver PROPERTIES OUTPUT_NAME cuda SOVERSION 1 LIBRARY_OUTPUT_DIRECTORY old_driver)

add_executable(fingerprint fingerprint.cpp)
target_link_libraries(fingerprint PRIVATE kelpie)

find_program(KELPIE_ARM_COMPILER aarch64-linux-gnu-g++)
if(KELPIE_ARM_COMPILER AND CMAKE_SYSTEM_PROCESSOR MATCHES x86_64)
  set(root ${PROJECT_SOURCE_DIR})
  set(kernels cpu/step/rule_pass.simd cpu/search/candidates.simd cpu/search/curve_keys.simd cpu/simd
              cpu/search/vicinity cpu/search/agent_tree cpu/sort/row_sorter cpu/sort/row_table
              cpu/sort/sorted_agents cpu/step/flock_engine cpu/step/flock_step cpu/step/field_store
              cpu/step/tree_searches cpu/search/voronoi.simd common/step/history
              common/engine common/search/grid common/step/flock_part geometry/obstacle_table)
  # One translation unit reads the standard headers once.
  list(TRANSFORM kernels REPLACE "(.+)" "--include=kernels/\\1.cpp")
  add_custom_command(OUTPUT fingerprint_arm DEPENDS fingerprint VERBATIM
    COMMAND ${KELPIE_ARM_COMPILER} -std=c++20 -O2 -static -fopenmp
            ${KELPIE_FLOAT_FLAGS} ${KELPIE_FLAGS_arm}
            -I${root} -I${root}/include -I${root}/src -idirafter ${KELPIE_HIGHWAY_INCLUDE_DIR}
            -DKELPIE_SIMD=portable -DKELPIE_RULE=::kelpie::models::Boids
            "-DKELPIE_RULE_HEADER=\"models/boids/rule.hpp\"" ${kernels}
            ${CMAKE_CURRENT_SOURCE_DIR}/fingerprint.cpp -o fingerprint_arm)
  add_custom_target(arm ALL DEPENDS fingerprint_arm)
endif()

add_subdirectory(emulator)
