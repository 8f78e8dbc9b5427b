#include "models/model.hpp"

#include "kelpie/error.hpp"

namespace kelpie::detail {

std::deque<Model>& all_models() {
  static std::deque<Model> models = {boids_model(), school_model(), lattice_model(),
                                     shepherd_model()};
  return models;
}

const Model& model_named(const std::string& name) {
  for (const Model& model : all_models()) {
    if (model.name == name) return model;
  }
  throw InputError("there is no model named " + name);
}

}  // namespace kelpie::detail
