#pragma once

#include <string>
#include <vector>

namespace kelpie {

/// Names for what a rule's `Uses` counts, in the rule's order. Each brings its keys.
struct Parts {
  struct Property {
    std::string name;
    std::string start = "0";  ///< A number, "uniform(low, high)" or "normal(mean, deviation)".
    std::string help = {};
  };
  struct Species {
    std::string name;
    int count = 0;
  };
  struct Field {
    std::string name;
    double diffusion = 0;    ///< The share of a cell that spreads to those around it in a step.
    double evaporation = 0;  ///< The share that is lost.
  };

  std::vector<Property> properties = {};
  std::vector<Species> species = {};  ///< After the flock, which `agents.count` counts.
  std::vector<Field> fields = {};
  /// With more than 0, it has the keys `goal.radius` and `goal.centre`, and the goal is drawn.
  double goal_radius = 0;
};

}  // namespace kelpie
