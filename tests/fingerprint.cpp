// Prints a checksum of a short flight for each instruction set this processor runs. It needs only
// the CPU kernels, so it can be built for another architecture and run under an emulator.
#include <cstdio>

#include "kernels/cpu/simd.hpp"
#include "kernels/cpu/step/flock_engine.hpp"
#include "models/boids/rule.hpp"

using namespace kelpie;
using namespace kelpie::detail;

int main() {
  models::Boids rule = {};
  rule.dt = 0.1F;
  rule.view = models::Boids::View::cone;
  rule.cone = models::Cone::of_degrees(250);
  rule.view_radius = 2;
  rule.separation_radius = 1;
  rule.alignment = rule.cohesion = rule.thrust = 0.01F;
  rule.separation = rule.noise = 0.1F;
  rule.nearest_count = 9;
  FlockSetup setup = {{}, {3, Boundary::periodic, {12, 12, 12}}, 1, {1500, 0}};
  setup.rule = compiled_for_cpu(rule);
  setup.rule.uses.deaths = false;

  for (const Simd simd : supported_simd()) {
    State state;
    shape(state, 3, setup.count[0], 0);
    for (std::uint32_t i = 0; i < state.position.size(); ++i) {
      state.position[i] = 12 * Draw<float>(1, i, 0, 0).uniform(0) - 6;
    }
    const auto engine = make_cpu_flock(setup, {2, simd});
    engine->load(state);
    engine->advance(5);
    engine->read(state);
    std::uint32_t checksum = 0;
    for (const float x : state.position) checksum = checksum * 31 + to_bits(x);
    std::printf("%s %08x\n", name_of(simd).data(), checksum);
  }
}
