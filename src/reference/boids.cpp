#include "reference/boids.hpp"

#include "reference/all_pairs.hpp"

namespace kelpie::detail {
namespace {

/// r / |r|^2, and 0 for an agent at the same point.
Bounded inverse(const Seen& other) {
  const double d2 = std::max(other.distance * other.distance, 1e-24);
  return {(1 / d2) * other.r.value, 3 * other.slack() / d2};
}

class BoidsReference final : public Reference {
 public:
  BoidsReference(Config config, const Space& space) : config_(std::move(config)), space_(space) {}

  Prediction predict(const State& before, std::size_t i, CloseCalls& calls) const override {
    const Point x = position_of(before, i);
    const Point v = velocity_of(before, i);

    Bounded a;
    double size_of_terms = 0;
    const auto add = [&](const Bounded& term) {
      a.value += term.value;
      a.error += term.error;
      size_of_terms += norm(term.value);
    };
    const std::vector<Seen> neighbours =
        in_view(within(before, space_, i, flock_of(before), view_radius_, calls), v, calls);
    for (const Seen& other : neighbours) {
      add(alignment_ * Bounded{other.velocity - v});
      add(cohesion_ * other.r);
      add(thrust_ * u(Bounded{v}));
      if (calls.below(other.distance, separation_radius_, other.slack())) {
        add(-separation_ * inverse(other));
      }
    }
    // In whatever order they are added, each sum rounds by at most this share of all the terms.
    a.error += static_cast<double>(neighbours.size()) * kRounding * size_of_terms;
    a += noise_ * normal_draw(before, seed_, i, 0);
    a += fence_strength_ * fence(x);
    return accelerated(x, v, a, max_speed_);
  }

 private:
  std::vector<Seen> in_view(std::vector<Seen> others, Point v, CloseCalls& calls) const {
    std::erase_if(others, [&](const Seen& other) {
      if (view_ == "cone") return !in_cone(other, v, view_angle_, calls);
      const Point w = other.velocity - v;
      return view_ == "receding" &&
             !calls.at_most(0, dot(other.r.value, w), 2 * other.slack() * norm(w));
    });
    return others;
  }

  [[nodiscard]] Bounded fence(Point x) const {
    Point push;
    for (int d = 0; space_.boundary == Boundary::fence && d < space_.dimensions; ++d) {
      if (std::abs(x[d]) > space_.size[d] / 2) push[d] = x[d] > 0 ? -1 : 1;
    }
    return {push};
  }

  [[nodiscard]] Prediction accelerated(Point x, Point v, const Bounded& a, double limit) const {
    Bounded velocity = Bounded{v} + dt_ * u(a);
    if (limit > 0) {
      if (norm(velocity.value) > limit) velocity.value = limit * u(velocity.value);
      velocity.error += 8 * kRounding * norm(velocity.value);
    }
    return {Bounded{x} + dt_ * velocity, velocity};
  }

  Config config_;
  Space space_;
  std::uint64_t seed_ = config_.integer("seed");
  std::string view_ = config_.word("boids.view");
  double dt_ = config_.number("boids.dt");
  double view_angle_ = config_.number("boids.view_angle");
  double view_radius_ = config_.number("boids.view_radius");
  double separation_radius_ = config_.number("boids.separation_radius");
  double alignment_ = config_.number("boids.alignment");
  double cohesion_ = config_.number("boids.cohesion");
  double separation_ = config_.number("boids.separation");
  double thrust_ = config_.number("boids.thrust");
  double noise_ = config_.number("boids.noise");
  double max_speed_ = config_.number("boids.max_speed");
  double fence_strength_ = config_.number("boids.fence_strength");
};

}  // namespace

std::unique_ptr<Reference> make_boids_reference(const Config& config, const Space& space) {
  return std::make_unique<BoidsReference>(config, space);
}

}  // namespace kelpie::detail
