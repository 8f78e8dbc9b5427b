find_package(benchmark REQUIRED)

add_executable(kelpie_bench steps.cpp)
target_link_libraries(kelpie_bench PRIVATE kelpie benchmark::benchmark)

# Baselines get every advantage that a compiler can give them.
foreach(baseline plain_boids plain_shepherd)
  add_executable(${baseline} ${baseline}.cpp)
  target_compile_options(${baseline} PRIVATE -O3 -march=native)
  target_link_libraries(${baseline} PRIVATE OpenMP::OpenMP_CXX)
endforeach()
