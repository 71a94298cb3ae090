#ifndef SDIDKIT_CORE_COVARIATES_BFGS_H
#define SDIDKIT_CORE_COVARIATES_BFGS_H

#include "covariates/objective.h"

namespace sdidkit {

// BFGS in beta, on the objective with the weights minimised out. By the envelope theorem its
// gradient is the one at fixed weights. The start and the first Hessian both come from least
// squares, so every iterate is equivariant in the covariates' scale.
Report minimise_by_bfgs(CovariateObjective& objective);

}  // namespace sdidkit

#endif
