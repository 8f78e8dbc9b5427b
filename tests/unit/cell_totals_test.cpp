#include "sweep/cell_totals.hpp"

#include <gtest/gtest.h>

namespace kelpie::detail {
namespace {

TEST(CellTotals, AFailedRunIsNotAnUnsuccessfulOne) {
  CellTotals cell;
  cell.add({false, 100, {1}});
  cell.add({true, 0, {std::nan("")}});
  cell.add({false, 300, {1}});
  EXPECT_EQ(cell.runs, 2);
  EXPECT_EQ(cell.failed, 1);
  EXPECT_EQ(cell.outcomes[0].rate().value, 1);
  EXPECT_EQ(cell.steps.mean(), 200);
  EXPECT_EQ(cell.steps.standard_error(), 100);
}

}  // namespace
}  // namespace kelpie::detail
