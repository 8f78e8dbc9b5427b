#include "render/colour.hpp"

#include <algorithm>

#include "kelpie/rule/elementary.hpp"

namespace kelpie::detail {

// A circle of hues in Björn Ottosson's Oklab space.
Colour Theme::wheel(float turns) const {
  const Vec<float, 2> hue = 0.135F * direction(turns + 0.6F);
  const auto cone = [&](float a, float b) {
    return std::pow(wheel_lightness + a * hue[0] + b * hue[1], 3.0F);
  };
  const float l = cone(0.39634F, 0.21580F);
  const float m = cone(-0.10556F, -0.06385F);
  const float s = cone(-0.08948F, -1.29149F);
  const auto encoded = [](float linear) {
    return std::pow(std::clamp(linear, 0.0F, 1.0F), 1 / 2.2F);
  };
  return {encoded(4.07674F * l - 3.30771F * m + 0.23097F * s),
          encoded(-1.26844F * l + 2.60976F * m - 0.34132F * s),
          encoded(-0.00420F * l - 0.70342F * m + 1.70761F * s)};
}

}  // namespace kelpie::detail
