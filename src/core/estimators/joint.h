#ifndef SDIDKIT_CORE_ESTIMATORS_JOINT_H
#define SDIDKIT_CORE_ESTIMATORS_JOINT_H

#include "estimators/estimator.h"
#include "panel/block.h"

namespace sdidkit {

// Shaw (2025), section 7.4, per treated unit. Over both simplices, minimises
//
//   sum over t of lambda_t * mean over treated i of (Y_it - omega'Y_t)^2
//     + zeta_omega^2 |omega|^2 + zeta_lambda^2 |lambda|^2.
//
// Each round solves exactly for omega and then for lambda, so it cannot raise the objective. The
// limit is a point that neither can improve alone. `fit` holds the starting weights on entry.
void fit_jointly(const MatrixView& values, const Block& block, const BlockOptions& options,
                 BlockFit& fit, Monitor& monitor);

}  // namespace sdidkit

#endif
