#ifndef SDIDKIT_CORE_REPLICATES_H
#define SDIDKIT_CORE_REPLICATES_H

#include <vector>

#include "fit.h"
#include "resampling.h"

namespace sdidkit {

// One column for each replicate. Where a sample lacks a block, its mass is zero and its other
// entries are NaN.
struct Replicates {
  Matrix estimates;  // a row for each block
  Matrix masses;     // a row for each block
  Matrix betas;      // each block's coefficients in turn
  Matrix paths;      // each block's synthetic path and lambda in turn, where they were asked for
  Eigen::VectorXi diverged;     // blocks where Frank-Wolfe diverged
  Eigen::VectorXi uncertified;  // blocks that the exact solver could not certify
};

// Results are stored by index, so they do not depend on the number of threads.
Replicates replicate(const Panel& panel, const Design& design, const Estimator& estimator,
                     const Resampling& resampling, bool keep_paths, const Workers& workers);

// Assigns each treated cell of a block to a group, counted from one, or to none by zero.
struct CellGroups {
  std::vector<int> units;                    // the block's treated units, in rising order
  Eigen::Map<const Eigen::MatrixXi> groups;  // those units by the block's periods
};

// Each group's weighted mean effect in each stored replicate, or NaN where the sample has none of
// its cells. A cell weighs its unit's weight times its block's entry in `factors`.
Matrix mean_effects(const Panel& panel, const Design& design, const Resampling& resampling,
                    const MatrixView& betas, const MatrixView& paths, const MatrixView& factors,
                    const std::vector<CellGroups>& cells, Index groups, const Workers& workers);

}  // namespace sdidkit

#endif
