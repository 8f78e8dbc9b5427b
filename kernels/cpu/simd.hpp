#pragma once

#include <string_view>
#include <vector>

#include "kelpie/detail/compiled_rule.hpp"

namespace kelpie::detail {

/// Arrays that vector code reads are padded by this many elements.
inline constexpr std::size_t kVectorPadding = 64;

std::string_view name_of(Simd simd);

/// The instruction sets that this processor runs, widest last.
std::vector<Simd> supported_simd();

/// Calls `action.template operator()<simd>()`.
template <class Action>
void with_simd([[maybe_unused]] Simd simd, Action action) {
#ifdef __x86_64__
  if (simd == Simd::avx512) return action.template operator()<Simd::avx512>();
  if (simd == Simd::avx2) return action.template operator()<Simd::avx2>();
#endif
  action.template operator()<Simd::portable>();
}

}  // namespace kelpie::detail
