#include "kernels/cpu/step/field_store.hpp"

#include <algorithm>

namespace kelpie::detail {
namespace {

/// Marks are looked through a word at a time.
constexpr std::size_t kCellsToAWord = sizeof(Wide) * FieldView::kCellsToAMark;

}  // namespace

FieldStore::FieldStore(const FieldSetup& setup) : setup_(setup) {
  const std::size_t fields = setup.spreading.size();
  if (fields == 0) return;
  // The odd number of words keeps a cell's copies out of one cache set.
  const std::size_t stride = ((setup.grid.size() / kCellsToAWord + 9) | 1U) * kCellsToAWord;
  levels_ = Buffer<float>(2 * fields * stride);
  added_ = Buffer<Wide>(fields * stride);
  wraps_ = Buffer<std::uint32_t>(1 + fields * stride);
  marks_ = Buffer<std::uint8_t>(fields * stride / FieldView::kCellsToAMark);
  empty_row_ = Buffer<float>(setup.grid.cells[0]);
  view_ = {setup.grid,    stride,        levels_.data(), 0,
           added_.data(), wraps_.data(), marks_.data(),  setup.open.data()};
}

void FieldStore::load(const State& state) {
  for (int k = 0; k < std::ssize(state.fields); ++k)
    std::copy(state.fields[k].begin(), state.fields[k].end(), view_.level(k));
}

void FieldStore::read(State& into) const {
  into.fields.resize(setup_.spreading.size());
  for (int k = 0; k < std::ssize(into.fields); ++k)
    into.fields[k].assign(view_.level(k), view_.level(k) + view_.grid.size());
}

void FieldStore::take_added(int field) {
  const FieldView view = view_;
  float* const level = view.level(field);
  std::uint8_t* const marks = view.marks + field * view.stride / FieldView::kCellsToAMark;
#pragma omp for schedule(static, 64)
  for (std::size_t word = 0; word < view.stride / kCellsToAWord; ++word) {
    Wide marked = 0;
    memcpy(&marked, marks + word * sizeof marked, sizeof marked);
    if (marked == 0) continue;
    for (std::size_t mark = word * sizeof marked; mark < (word + 1) * sizeof marked; ++mark) {
      if (marks[mark] == 0) continue;
      marks[mark] = 0;
      for (std::size_t k = 0; k < FieldView::kCellsToAMark; ++k) {
        const std::size_t cell = mark * FieldView::kCellsToAMark + k;
        level[cell] = view.take_added(field, cell);
      }
    }
  }
}

// As FieldView::spread, in a loop that the compiler vectorises. A row past an edge adds zeros.
template <int kRows>
void FieldStore::spread_row(int field, int y, int z) const {
  const FieldGrid& grid = view_.grid;
  const std::size_t width = grid.cells[0];
  const float* from = view_.level(field);
  const float* rows[kRows];
  for (int k = 0; k < kRows; ++k) {
    const int row_y = grid.beside(1, y, k % 3 - 1);
    const int row_z = grid.beside(2, z, k / 3 - kRows / 6);
    rows[k] = (row_y | row_z) < 0 ? empty_row_.data()
                                  : from + (std::size_t{1} * row_z * grid.cells[1] + row_y) * width;
  }
  const std::size_t first = rows[kRows / 2] - from;
  float* to = view_.level(field, true) + first;
  const std::uint8_t* open = view_.open + first;
  const Spreading spreading = setup_.spreading[field];
#pragma omp simd
  for (std::size_t x = 1; x < width - 1; ++x) {
    float around = 0;
#pragma GCC unroll 27
    for (int k = 0; k < 3 * kRows; ++k) {
      if (k != 3 * kRows / 2) around += rows[k / 3][x + k % 3 - 1];
    }
    to[x] = spreading.next(rows[kRows / 2][x], around, open[x]);
  }
  for (const int x : {0, grid.cells[0] - 1}) to[x] = view_.spread(from, spreading, x, y, z);
}

void FieldStore::update(bool spreads) {
  const FieldGrid& grid = view_.grid;
  std::uint32_t spread = 0;
  for (int field = 0; field < std::ssize(setup_.spreading); ++field) {
    take_added(field);
    if (!spreads || setup_.spreading[field].changes_nothing()) continue;
    spread |= 1U << field;
#pragma omp for schedule(static)
    for (int row = 0; row < grid.cells[1] * grid.cells[2]; ++row) {
      const int y = row % grid.cells[1];
      grid.dimensions == 2 ? spread_row<3>(field, y, 0)
                           : spread_row<9>(field, y, row / grid.cells[1]);
    }
  }
#pragma omp single
  view_.current ^= spread;
}

}  // namespace kelpie::detail
