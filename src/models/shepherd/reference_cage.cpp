#include "models/shepherd/reference_cage.hpp"

#include "models/shepherd/memory.hpp"

namespace kelpie::detail {
namespace {

enum Stage { kClosing, kFilling, kMoving, kHome };

class PlainCage {
 public:
  PlainCage(const HerdFacts& facts, const State& state, CloseCalls& calls)
      : facts_(facts), state_(state), reach_(facts.config.number("sheep.dog_radius")) {
    using herding::MemoryLayout;
    const double* memory = &state.memory[MemoryLayout::cage(state)];
    stage = static_cast<int>(memory[MemoryLayout::kStage]);
    progress = memory[MemoryLayout::kProgress];
    first_centre = {{memory[MemoryLayout::kFirstCentre], memory[MemoryLayout::kFirstCentre + 1]}};
    first_radius = memory[MemoryLayout::kFirstRadius];
    if (stage == kClosing) {
      const std::vector<std::size_t> all = sheep_still_out(state);
      first_centre = centre_of(facts.config, state, all);
      first_radius =
          norm(farthest_of(state, all, first_centre, calls) - first_centre.value) + 1.1 * reach_;
    }
    centre_ = (1 - progress) * first_centre.value;
    radius_ = std::lerp(first_radius, facts.config.number("goal.radius"), progress);
    slack_ = 4 * first_centre.error +
             16 * kRounding * (norm(first_centre.value) + first_radius + radius_);
  }

  [[nodiscard]] double room_of(std::size_t sheep) const {
    return radius_ - norm(position_of(state_, sheep) - centre_);
  }

  /// `late` is set for a dog that is not at its post.
  Intent intent(std::size_t dog, CloseCalls& calls, bool& late) const {
    const std::size_t number = dog - state_.flock;
    const Gathering gathering = {stage == kHome ? state_.outsiders : facts_.plan.gatherers,
                                 [&](std::size_t sheep) {
                                   return stage == kHome || calls.below(room_of(sheep), 0, slack_);
                                 }};
    if (number < gathering.dogs) {
      Intent fetching = intent_of_gather_dog(facts_.config, state_, dog, gathering, calls);
      if (fetching.mode != 0 || stage == kHome) return fetching;
    }
    const Bounded back = norm(first_centre.value) > 0 ? u(first_centre) : Bounded{{1, 0}};
    const Point in_cage = facts_.plan.posts[number];
    Bounded post = in_cage[0] * back + in_cage[1] * left_of(back);
    if (stage == kClosing) post = u(post);
    const Bounded centre = {centre_, slack_};
    const Bounded target = centre + radius_ * post;
    const Point here = position_of(state_, dog);
    if (calls.at_most(norm(target.value - here), reach_ / 4, target.error))
      return {1, target, {}, {}};
    late = number >= facts_.plan.gatherers;
    if (stage != kClosing && number >= facts_.plan.ring_dogs) return {2, target, {}, {}};
    const Bounded out = norm(here - centre_) > 0 ? u(Bounded{here - centre_, slack_}) : post;
    const double stride = std::min(reach_, radius_ * norm(post.value - out.value));
    Bounded next = centre + radius_ * out + side_of(post, out, calls) * stride * left_of(out);
    next.error += radius_ * (post.error + out.error);
    return {2, next, {}, {}};
  }

  int stage;
  double progress;
  Bounded first_centre;
  double first_radius;

 private:
  const HerdFacts& facts_;
  const State& state_;
  double reach_;
  Point centre_;
  double radius_;
  double slack_;
};

}  // namespace

Intent intent_of_cage_dog(const HerdFacts& facts, const State& state, std::size_t dog,
                          CloseCalls& calls) {
  bool late = false;
  return PlainCage(facts, state, calls).intent(dog, calls, late);
}

void remember_cage(const HerdFacts& facts, const State& before, State& after) {
  CloseCalls calls;
  PlainCage cage(facts, before, calls);
  std::size_t late_dogs = 0;
  for (std::size_t dog = before.flock; dog < before.agents(); ++dog) {
    bool late = false;
    cage.intent(dog, calls, late);
    late_dogs += late ? 1 : 0;
  }
  bool pressed = false;
  for (std::size_t i = 0; i < before.flock; ++i)
    pressed |=
        cage.room_of(i) >= 0 && cage.room_of(i) < 0.1 * facts.config.number("sheep.dog_radius");
  const bool in_place = late_dogs <= before.outsiders / 50;
  if (in_place && cage.stage < kMoving) {
    ++cage.stage;
  } else if (in_place && cage.stage == kMoving && !pressed) {
    const double pace = facts.config.number("dogs.pace");
    cage.progress += pace / (norm(cage.first_centre.value) + pace +
                             std::abs(cage.first_radius - facts.config.number("goal.radius")));
    if (cage.progress >= 1) cage.stage = kHome;
  }
  const Point centre = cage.first_centre.value;
  std::ranges::copy(
      std::array{1.0 * cage.stage, cage.progress, cage.first_radius, centre[0], centre[1]},
      &after.memory[herding::MemoryLayout::cage(after)]);
}

}  // namespace kelpie::detail
