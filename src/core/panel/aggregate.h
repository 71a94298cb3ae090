#ifndef SDIDKIT_CORE_PANEL_AGGREGATE_H
#define SDIDKIT_CORE_PANEL_AGGREGATE_H

#include <optional>
#include <vector>

#include "support/types.h"

namespace sdidkit {

struct Aggregate {
  int row;
  bool is_mean;  // or else a sum
};

// A donor that is the sum or the mean of the other units, or of the other donors, in at least three
// periods and half of all. Values may be NaN. It allows for rounding in a published table.
std::optional<Aggregate> find_aggregate(const MatrixView& values, const std::vector<int>& donors);

}  // namespace sdidkit

#endif
