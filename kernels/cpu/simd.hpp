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

}  // namespace kelpie::detail
