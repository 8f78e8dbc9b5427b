#include "kernels/common/engine.hpp"

namespace kelpie::detail {
namespace {

std::string part_named(std::uint32_t in, const std::vector<std::string>& properties) {
  if (in == kInTerm) return "its term of a total, which may be up to 1e15";
  if (in == kInEffect) return "its child, or what it adds to a field, which may be up to 1e6";
  if (in == kInVelocity) return "its velocity";
  if (in == kInPosition) return "its position";
  const std::size_t k = in - kInProperty;
  return "its property " + (k < properties.size() ? properties[k] : std::to_string(k));
}

std::string message_of(Fault fault, std::uint64_t step, const std::vector<std::string>& properties,
                       const std::vector<std::string>& checks) {
  const auto in = static_cast<std::uint32_t>(fault);
  const std::string agent = "agent " + std::to_string(fault >> 32U);
  if (in >= kInCheck && in - kInCheck < checks.size())
    return checks[in - kInCheck] + ", for " + agent + " in step " + std::to_string(step);
  return agent + " turned non-finite in step " + std::to_string(step) + ", in " +
         part_named(in, properties);
}

}  // namespace

NonFinite::NonFinite(Fault fault, std::uint64_t step, const std::vector<std::string>& properties,
                     const std::vector<std::string>& checks)
    : StepFailure(message_of(fault, step, properties, checks)), fault_(fault) {}

}  // namespace kelpie::detail
