#pragma once

namespace kelpie::detail {

/// sRGB, from 0 to 1.
struct Colour {
  float r = 0;
  float g = 0;
  float b = 0;
};

inline Colour mix(Colour from, Colour to, float share) {
  return {from.r + share * (to.r - from.r), from.g + share * (to.g - from.g),
          from.b + share * (to.b - from.b)};
}

struct Theme {
  Colour paper;
  Colour ink;
  Colour outsider;
  Colour goal;
  float wheel_lightness;

  static Theme dark() {
    return {{0.043F, 0.055F, 0.09F},
            {0.93F, 0.93F, 0.9F},
            {1, 0.25F, 0.2F},
            {0.35F, 0.85F, 0.5F},
            0.79F};
  }
  static Theme light() {
    return {{1, 1, 1}, {0.12F, 0.14F, 0.18F}, {0.85F, 0.1F, 0.08F}, {0.1F, 0.55F, 0.27F}, 0.6F};
  }

  /// The colour of a heading, in turns. All are equally light, so no direction stands out.
  [[nodiscard]] Colour wheel(float turns) const;
};

}  // namespace kelpie::detail
