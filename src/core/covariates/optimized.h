#ifndef SDIDKIT_CORE_COVARIATES_OPTIMIZED_H
#define SDIDKIT_CORE_COVARIATES_OPTIMIZED_H

#include "covariates/regression.h"
#include "simplex/weights.h"

namespace sdidkit {

struct WeightFit {
  Solution omega;
  Solution lambda;
  Coefficients covariates;
  Solution overall;       // the report and the trace of what spans both weights, such as beta
  bool diverged = false;  // Frank-Wolfe did, so this is the exact solver's fit
};

// Minimises the sum of both weight problems on Y - X beta, over the weights and beta. `fit` holds
// the starting weights on entry. The problem is convex in beta and in the weights, but not in both.
//
// Frank-Wolfe follows synthdid's iterates, whose step on beta ignores the covariates' scale. Where
// they diverge, the exact solver takes over. That finds a stationary point whatever the scale.
void fit_with_covariates(const Panel& panel, const Block& block, const SolverOptions& options,
                         WeightFit& fit, Monitor& monitor);

}  // namespace sdidkit

#endif
