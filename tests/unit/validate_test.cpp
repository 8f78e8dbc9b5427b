// Validation must be able to fail.
#include "run/validate/validate.hpp"

#include "reference/reference.hpp"
#include "support/backends.hpp"

namespace kelpie::detail {
namespace {

Validation check(const Config& config, const State& before, const State& after) {
  const auto scenario = make_scenario(config);
  std::vector<std::size_t> everyone(before.agents());
  for (std::size_t i = 0; i < everyone.size(); ++i) everyone[i] = i;
  Validation found;
  validate_step(*scenario->reference(), scenario->space(), before, after, everyone, found);
  return found;
}

Config one_step() { return Config::parse("steps = 1\nagents.count = 500\nspace.size = 8"); }
State start() { return final_state(one_step().set("steps", "0")); }

TEST(Validate, CatchesASmallErrorANanAndAnAgentOutsideTheBox) {
  const State right = final_state(one_step());
  EXPECT_EQ(check(one_step(), start(), right).mismatches, 0U);
  for (const float error : {1e-4F, std::nanf(""), 8.0F}) {
    for (const auto member : {&State::position, &State::velocity}) {
      State wrong = right;
      (wrong.*member)[40] += error;
      const Validation found = check(one_step(), start(), wrong);
      EXPECT_EQ(found.mismatches, 1U) << error;
      EXPECT_THAT(found.first_mismatch, testing::StartsWith("agent 13 in step 1"));
    }
  }
}

TEST(Validate, CatchesAWeightOrRadiusThatIsOffByAThousandth) {
  const auto mismatches = [](const char* key, const char* value) {
    return check(one_step(), start(), final_state(one_step().set(key, value))).mismatches;
  };
  EXPECT_GT(mismatches("boids.cohesion", "0.01001"), 250U);
  EXPECT_GT(mismatches("boids.view_radius", "2.002"), 10U);
}

TEST(Validate, AcceptsEitherOutcomeOnlyWithinRoundingOfTheCutOff) {
  const Config config = Config::parse("agents.count = 2\nspace.boundary = 'open'");
  const auto ignoring_each_other = [&](float apart) {
    const State before = {3, 2, 0, 0, {0, 0, 0, apart, 0, 0}, std::vector<float>(6), {}};
    return check(config, before, before);
  };
  const Validation close = ignoring_each_other(std::nextafter(2.0F, 0.0F));
  EXPECT_EQ(close.mismatches, 0U);
  EXPECT_EQ(close.close_calls, 2U);
  EXPECT_EQ(ignoring_each_other(1.99999F).mismatches, 2U);
}

}  // namespace
}  // namespace kelpie::detail
