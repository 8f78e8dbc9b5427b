// Moves agents between columns and records, four at a time. A record's seven words are two
// overlapping vectors of four, so this takes half the loads and stores of a plain copy.
#pragma once

#include "kernels/common/step/flock_part.hpp"
#include "kernels/cpu/sort/columns.hpp"

namespace kelpie::detail {

struct FourByFour {
  using Four = float __attribute__((vector_size(16)));
  Four row[4];

  KELPIE_INLINE void load(int k, const void* from) { memcpy(&row[k], from, sizeof(Four)); }
  KELPIE_INLINE void store(int k, void* to) const { memcpy(to, &row[k], sizeof(Four)); }

  [[nodiscard]] KELPIE_INLINE FourByFour transposed() const { return interleaved().interleaved(); }

 private:
  template <int k>
  KELPIE_INLINE static Four zip_from(Four a, Four b) {
#ifdef __clang__
    return __builtin_shufflevector(a, b, k, k + 4, k + 1, k + 5);
#else
    using Places = int __attribute__((vector_size(16)));
    return __builtin_shuffle(a, b, Places{k, k + 4, k + 1, k + 5});
#endif
  }

  [[nodiscard]] KELPIE_INLINE FourByFour interleaved() const {
    return {{zip_from<0>(row[0], row[2]), zip_from<2>(row[0], row[2]), zip_from<0>(row[1], row[3]),
             zip_from<2>(row[1], row[3])}};
  }
};

static_assert(sizeof(AgentRecord) == 7 * sizeof(float));

/// Fills the places from `first` to `end` with the records that `source` names.
template <int D>
KELPIE_INLINE void gather_columns(const AgentRecord* from, const std::uint32_t* source, Columns to,
                                  std::size_t first, std::size_t end) {
  std::size_t i = first;
  for (; i + 4 <= end; i += 4) {
    FourByFour front;
    FourByFour back;
    for (int k = 0; k < 4; ++k) {
      const auto* record = reinterpret_cast<const char*>(from + source[i + k]);
      front.load(k, record);
      back.load(k, record + offsetof(AgentRecord, velocity));
    }
    front = front.transposed();
    back = back.transposed();
    for (int d = 0; d < D; ++d) {
      front.store(d, to.position[d] + i);
      back.store(d, to.velocity[d] + i);
    }
    back.store(3, to.id + i);
  }
  for (; i < end; ++i) {
    for (int d = 0; d < D; ++d) {
      to.position[d][i] = from[source[i]].position[d];
      to.velocity[d][i] = from[source[i]].velocity[d];
    }
    to.id[i] = from[source[i]].id;
  }
}

/// In 2D, z becomes 0.
template <int D>
KELPIE_INLINE void write_records(Columns from, AgentRecord* to, std::size_t count) {
  std::size_t i = 0;
  for (; i + 4 <= count; i += 4) {
    FourByFour front = {};
    FourByFour back = {};
    for (int d = 0; d < D; ++d) {
      front.load(d, from.position[d] + i);
      back.load(d, from.velocity[d] + i);
    }
    back.load(3, from.id + i);
    front = front.transposed();
    back = back.transposed();
    for (int k = 0; k < 4; ++k) {
      front.store(k, &to[i + k]);
      back.store(k, reinterpret_cast<char*>(&to[i + k]) + offsetof(AgentRecord, velocity));
    }
  }
  for (; i < count; ++i) {
    to[i] = {{}, {}, from.id[i]};
    for (int d = 0; d < D; ++d) {
      to[i].position[d] = from.position[d][i];
      to[i].velocity[d] = from.velocity[d][i];
    }
  }
}

}  // namespace kelpie::detail
