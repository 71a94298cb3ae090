#ifndef SDIDKIT_CORE_RESAMPLING_REPLICATES_H
#define SDIDKIT_CORE_RESAMPLING_REPLICATES_H

#include <vector>

#include "estimators/pipeline.h"
#include "resampling/resampling.h"

namespace sdidkit {

// One column for each replicate. Where a sample lacks a block, its mass is zero and its other
// entries are NaN.
struct Replicates {
  Matrix estimates;             // a row for each block
  Matrix masses;                // a row for each block
  Matrix betas;                 // each block's coefficients in turn
  Matrix paths;                 // what each block's effects follow from, where it was asked for
  Eigen::VectorXi diverged;     // blocks where Frank-Wolfe diverged
  Eigen::VectorXi uncertified;  // blocks that the exact solver could not certify
};

// Results are stored by index, so they do not depend on the number of threads.
Replicates replicate(const Panel& panel, const Design& design, const Recipe& recipe,
                     const Resampling& resampling, bool keep_paths, const Workers& workers);

// Replicates as a fit keeps them. The resampling need only hold the treated units.
struct StoredReplicates {
  Resampling resampling;
  MatrixView betas;
  MatrixView paths;
  bool imputed;  // see Estimator::imputes
};

struct Grouping {
  // For each block, its treated units by its periods: a cell's group from one, or zero for none.
  std::vector<IntegerView> groups;
  Index count;
  MatrixView factors;  // blocks by replicates: a cell weighs this times its unit's weight
};

// Each group's weighted mean effect in each replicate, or NaN where the sample has none of its
// cells.
Matrix mean_effects(const Panel& panel, const Design& design, const StoredReplicates& stored,
                    const Grouping& grouping, const Workers& workers);

}  // namespace sdidkit

#endif
