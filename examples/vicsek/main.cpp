// The whole `kelpie` command, with one more model.
#include <kelpie/command_line.hpp>
#include <kelpie/model.hpp>

#include "vicsek.hpp"

int main(int argc, char** argv) {
  using kelpie::Key;
  const std::vector<Key> keys = {
      {"vicsek.radius", Key::Kind::number, "1", "How far an agent sees", Key::kSmallest},
      {"vicsek.speed", Key::Kind::number, "0.03", "Length of a step"},
      {"vicsek.noise", Key::Kind::number, "30", "Width of the random turn", 0, 360},
  };
  kelpie::add_model("vicsek", keys, [](const kelpie::Config& config) {
    if (config.integer("space.dimensions") != 2) config.refuse("space.dimensions", "must be 2");
    const auto real = [&](const char* key) { return static_cast<float>(config.number(key)); };
    return Vicsek{real("vicsek.radius"), real("vicsek.speed"), real("vicsek.noise") / 360};
  });
  return kelpie::command_line(argc, argv);
}
