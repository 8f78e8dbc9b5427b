// NVRTC has no standard library. This stands in for each header of it that kernels include.
#pragma once

namespace std {

using uint8_t = unsigned char;
using int32_t = int;
using uint32_t = unsigned;
using uint64_t = unsigned long;
using size_t = unsigned long;
using ptrdiff_t = long;

template <class A, class B>
inline constexpr bool is_same_v = false;
template <class A>
inline constexpr bool is_same_v<A, A> = true;

template <class T>
struct type_identity {
  using type = T;
};
template <class T>
using type_identity_t = typename type_identity<T>::type;

template <class T>
struct numeric_limits {
  // Its versions share no built-in for this.
  static constexpr T infinity() { return 1.0F / 0.0F; }
};

}  // namespace std
