find_package(benchmark REQUIRED)

add_executable(kelpie_bench steps.cpp)
target_link_libraries(kelpie_bench PRIVATE kelpie benchmark::benchmark)

# Baselines get every advantage that a compiler can give them.
add_executable(plain_boids plain_boids.cpp)
target_compile_options(plain_boids PRIVATE -O3 -march=native)
target_link_libraries(plain_boids PRIVATE OpenMP::OpenMP_CXX)
