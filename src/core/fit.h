#ifndef SDIDKIT_CORE_FIT_H
#define SDIDKIT_CORE_FIT_H

#include <vector>

#include "block.h"
#include "estimator.h"

namespace sdidkit {

// The estimator on one sample. It first takes out the covariates, if a regression does that.
class Pipeline {
 public:
  Pipeline(const Panel& panel, const Estimator& estimator, const Sample& sample, Monitor& monitor);

  // The outcome that the weights are fitted to, before any optimized covariates.
  MatrixView outcome() const { return working_panel().layer(0); }
  BlockFit fit(const Block& block, const BlockOptions& options, Monitor& monitor) const;

 private:
  Panel working_panel() const;

  const Panel& panel_;
  Coefficients regression_;
  Matrix adjusted_;
};

// The mean gap after treatment, less the lambda-weighted gap before it.
double double_difference(const Vector& gap, const Vector& lambda);

// Each treated unit's effect in each of the block's periods.
Matrix block_effects(const Panel& panel, const Block& block, const BlockFit& fit);

}  // namespace sdidkit

#endif
