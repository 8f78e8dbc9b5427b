#pragma once

#include <sys/mman.h>

#include <cstdlib>
#include <memory>
#include <new>

#include "kernels/cpu/simd.hpp"

namespace kelpie::detail {

/// A zeroed, padded array whose pages belong to the thread that first writes them.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(std::size_t size)
      : data_(static_cast<T*>(std::calloc(size + kVectorPadding, sizeof(T)))), size_(size) {
    if (!data_) throw std::bad_alloc();
    ask_for_huge_pages();
  }

  /// Makes room for `size` elements, discarding the contents if it has to grow.
  T* reserve(std::size_t size) {
    if (size > size_ || !data_) *this = Buffer(size + size / 2);
    return data();
  }

  [[nodiscard]] T* data() const { return data_.get(); }
  /// The first cache line's start; the padding leaves room for the whole size from there.
  [[nodiscard]] void* aligned() const {
    void* start = data();
    std::size_t room = kVectorPadding * sizeof(T);
    return std::align(64, 1, start, room);
  }
  T& operator[](std::size_t i) const { return data_.get()[i]; }

 private:
  struct Free {
    void operator()(T* pointer) const { std::free(pointer); }
  };

  void ask_for_huge_pages() {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t kHugePage = std::size_t{2} << 20U;
    void* start = data();
    std::size_t bytes = size_ * sizeof(T);
    if (std::align(kHugePage, kHugePage, start, bytes) != nullptr) {
      madvise(start, bytes - bytes % kHugePage, MADV_HUGEPAGE);
    }
#endif
  }

  std::unique_ptr<T, Free> data_;
  std::size_t size_ = 0;
};

}  // namespace kelpie::detail
