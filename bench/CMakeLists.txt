find_package(benchmark REQUIRED)

add_executable(kelpie_bench steps.cpp)
target_link_libraries(kelpie_bench PRIVATE kelpie benchmark::benchmark)

add_executable(phases phases.cpp)
target_link_libraries(phases PRIVATE kelpie OpenMP::OpenMP_CXX fmt::fmt)

add_executable(properties properties.cpp)
target_link_libraries(properties PRIVATE kelpie OpenMP::OpenMP_CXX)
foreach(rule CarryingBoids ReadingBoids)
  kelpie_add_simd(properties ${rule} SOURCES ${KELPIE_KERNEL_ROOT}/kernels/cpu/step/rule_pass.simd.cpp
    DEFINITIONS KELPIE_RULE=::kelpie::${rule} "KELPIE_RULE_HEADER=\"bench/tagged_boids.hpp\"")
endforeach()

# Baselines get every advantage that a compiler can give them.
foreach(source machine.cpp peers/plain.cpp plain_shepherd.cpp)
  cmake_path(GET source STEM baseline)
  add_executable(${baseline} ${source})
  target_compile_options(${baseline} PRIVATE -O3 -march=native -ffp-contract=fast)
  target_link_libraries(${baseline} PRIVATE OpenMP::OpenMP_CXX)
endforeach()
