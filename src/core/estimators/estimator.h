#ifndef SDIDKIT_CORE_ESTIMATORS_ESTIMATOR_H
#define SDIDKIT_CORE_ESTIMATORS_ESTIMATOR_H

#include <cstdint>
#include <vector>

#include "covariates/optimized.h"

namespace sdidkit {

// The paper's two weight problems, one objective for both, or matrix completion.
enum class Model : std::uint8_t { kSeparate, kJoint, kCompletion };

struct BlockOptions : SolverOptions {
  Model model = Model::kSeparate;
  double penalty = 0;  // of matrix completion
};

struct Recipe {
  Adjustment adjustment = Adjustment::kOptimized;
  std::vector<BlockOptions> blocks;
};

struct BlockFit : WeightFit {
  Vector treated;    // the treated units' mean path of Y - X beta
  Vector synthetic;  // the omega-weighted donors' path
  Matrix effects;    // treated units by periods; empty where the paths and lambda imply them
  double estimate = 0;
  double mass = 0;  // the treated units' total weight; zero if the sample lacks the block
};

}  // namespace sdidkit

#endif
