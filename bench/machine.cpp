// Measures what this machine can do at best, on all threads: memory bandwidth and arithmetic rate.
#include <omp.h>

#include <algorithm>
#include <cstdio>
#include <vector>

namespace {

#if defined(__AVX512F__)
constexpr int kVectorBytes = 64;
#elif defined(__AVX__)
constexpr int kVectorBytes = 32;
#else
constexpr int kVectorBytes = 16;
#endif
using Vector = float __attribute__((vector_size(kVectorBytes)));

template <class Work>
double least_seconds(Work work) {
  double least = 1e9;
  for (int round = 0; round < 20; ++round) {
    const double start = omp_get_wtime();
    work();
    least = std::min(least, omp_get_wtime() - start);
  }
  return least;
}

/// Scales an array larger than any cache in place, so that each byte is read once and written once.
double bytes_per_second() {
  static constexpr std::size_t kCount = std::size_t{1} << 27U;
  std::vector<float> array(kCount, 1);
  const double seconds = least_seconds([numbers = array.data()] {
#pragma omp parallel for simd firstprivate(numbers)
    for (std::size_t i = 0; i < kCount; ++i) numbers[i] *= -1;
  });
  return 2.0 * sizeof(float) * kCount / seconds;
}

/// Fused multiply-adds, in enough independent chains to hide their latency.
double flops_per_second() {
  constexpr int kChains = 12;
  constexpr int kRounds = 5'000'000;
  volatile float unknown = 0.5F;
  const double seconds = least_seconds([&] {
    float total = 0;
#pragma omp parallel reduction(+ : total)
    {
      const Vector half = Vector{} + unknown;
      Vector chains[kChains];
      for (int k = 0; k < kChains; ++k) chains[k] = half * static_cast<float>(k);
      for (int round = 0; round < kRounds; ++round) {
        for (Vector& chain : chains) chain = chain * half + half;
      }
      for (const Vector& chain : chains) {
        for (std::size_t lane = 0; lane < sizeof(Vector) / sizeof(float); ++lane)
          total += chain[lane];
      }
    }
    unknown = std::min(total, 0.5F);
  });
  return 2.0 * kChains * kRounds * kVectorBytes / sizeof(float) * omp_get_max_threads() / seconds;
}

}  // namespace

int main() {
  std::printf("{\"bytes_per_second\": %.4g, \"flops_per_second\": %.4g}\n", bytes_per_second(),
              flops_per_second());
}
