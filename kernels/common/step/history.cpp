#include "kernels/common/step/history.hpp"

#include <numeric>

namespace kelpie::detail {

History::History(const std::vector<int>& lags, Memory memory) : memory_(std::move(memory)) {
  for (const int lag : lags) first_plane_.push_back(first_plane_.back() + lag + 1);
}

std::size_t History::planes_for(const std::vector<int>& lags) {
  return std::accumulate(lags.begin(), lags.end(), lags.size());
}

void History::load(const State& state, std::uint32_t next_id, std::size_t newborn) {
  const std::size_t planes = first_plane_.back();
  if (planes == 0) return;
  const std::size_t agents = state.agents();
  const std::size_t slots = next_id == 0 ? 0 : IdTable::slots_for(agents);
  index_.assign(2 * slots, 0);
  on_host_ = {.rows = agents + newborn + 1,
              .older = {index_.data(), static_cast<std::uint32_t>(slots - 1)},
              .older_rows = index_.data() + slots,
              .first_newborn = next_id,
              .first_newborns_row = next_id == 0 ? 0 : static_cast<std::uint32_t>(agents)};
  for (std::uint32_t row = 0; row < state.id.size(); ++row)
    index_[slots + on_host_.older.add(state.id[row])] = row;

  view_ = on_host_;
  view_.older.ids = memory_.allocate(index_.size() + first_plane_.size() + planes * view_.rows);
  view_.older_rows = view_.older.ids + slots;
  std::uint32_t* const firsts = view_.older.ids + index_.size();
  view_.first_plane = firsts;
  view_.planes = firsts + first_plane_.size();
  memory_.copy(view_.older.ids, index_.data(), index_.size());
  memory_.copy(firsts, first_plane_.data(), first_plane_.size());
  for (std::size_t k = 0; k < planes && !state.history.empty(); ++k)
    memory_.copy(view_.planes + k * view_.rows, &state.history[k * agents], agents);
}

void History::read(State& into) const {
  const std::size_t planes = first_plane_.back();
  into.history.resize(planes * into.agents());
  if (into.history.empty()) return;
  std::vector<std::uint32_t> rows(into.agents());
  for (std::size_t row = 0; row < rows.size(); ++row) rows[row] = on_host_.row_of(into.id_of(row));
  std::vector<std::uint32_t> plane(view_.rows);
  auto word = into.history.begin();
  for (std::size_t k = 0; k < planes; ++k) {
    memory_.copy(plane.data(), view_.planes + k * view_.rows, view_.rows);
    for (const std::uint32_t row : rows) *word++ = plane[row];
  }
}

bool History::has_row_for(std::size_t id) const {
  return first_plane_.back() == 0 ||
         id + view_.first_newborns_row < view_.rows + view_.first_newborn;
}

}  // namespace kelpie::detail
