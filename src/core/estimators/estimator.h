#ifndef SDIDKIT_CORE_ESTIMATORS_ESTIMATOR_H
#define SDIDKIT_CORE_ESTIMATORS_ESTIMATOR_H

#include <cstdint>
#include <vector>

#include "covariates/regression.h"
#include "simplex/frank_wolfe.h"
#include "simplex/weights.h"

namespace sdidkit {

// The paper's two weight problems, one objective for both, or matrix completion.
enum class Model : std::uint8_t { kSeparate, kJoint, kCompletion };

struct BlockOptions {
  Model model = Model::kSeparate;
  Solver solver = Solver::kFrankWolfe;
  double penalty = 0;  // of matrix completion
  WeightOptions omega;
  WeightOptions lambda;
  FrankWolfeOptions frank_wolfe;
  bool refit = false;  // renormalise the starting omega on the rows drawn, and skip the reports
};

struct Estimator {
  Adjustment adjustment = Adjustment::kOptimized;
  std::vector<BlockOptions> blocks;
};

struct BlockFit {
  Solution omega;
  Solution lambda;
  Coefficients covariates;
  Solution joint;         // the report and the trace of what spans both weights, such as beta
  bool diverged = false;  // Frank-Wolfe did, so this is the exact solver's fit
  Vector treated;         // the treated units' mean path of Y - X beta
  Vector synthetic;       // the omega-weighted donors' path
  Matrix effects;         // treated units by periods; empty where the paths and lambda imply them
  double estimate = 0;
  double mass = 0;  // the treated units' total weight; zero if the sample lacks the block
};

}  // namespace sdidkit

#endif
