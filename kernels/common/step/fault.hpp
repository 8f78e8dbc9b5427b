#pragma once

#include "base/space.hpp"
#include "kernels/common/atomics.hpp"

namespace kelpie::detail {

/// How a run has come to an end of its own. Of those given in one step, the greatest holds.
enum class Ending : std::uint32_t { none, success, failure };

/// An agent that turned non-finite, and in what. Every back end reports the least of a step.
using Fault = Wide;
inline constexpr Fault kNoFault = ~Fault{0};

/// The likelier causes come first, since one spoils the others. Checks and properties count on from
/// theirs.
enum FaultIn : std::uint32_t {
  kInTerm,
  kInCheck,
  kInProperty = 1U << 20U,
  kInEffect = 1U << 31U,
  kInVelocity,
  kInPosition
};

KELPIE_INLINE Fault fault_of(std::uint32_t id, std::uint32_t in) { return Fault{id} << 32U | in; }

/// For a settled agent that is not finite.
template <class Real, int D, int P>
KELPIE_INLINE UintOf<Real> fault_in(const Agent<Real, D, P>& agent) {
  using Uint = UintOf<Real>;
  Uint in = std::uint32_t{kInPosition};
  for (int d = 0; d < D; ++d)
    in = select(absolute(agent.velocity[d]) < kInfinity, in, Uint(std::uint32_t{kInVelocity}));
  if constexpr (P > 0) {
    for (std::uint32_t k = P; k-- > 0;)
      in = select(absolute(agent.property[k]) < kInfinity, in, Uint(kInProperty + k));
  }
  return in;
}

}  // namespace kelpie::detail
