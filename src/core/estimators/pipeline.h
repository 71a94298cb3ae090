#ifndef SDIDKIT_CORE_ESTIMATORS_PIPELINE_H
#define SDIDKIT_CORE_ESTIMATORS_PIPELINE_H

#include <vector>

#include "estimators/estimator.h"
#include "panel/block.h"

namespace sdidkit {

// The estimator on one sample. It first takes out the covariates, if a regression does that.
class Pipeline {
 public:
  Pipeline(const Panel& panel, const Recipe& recipe, const Sample& sample, Monitor& monitor);

  // What the weights are fitted to.
  Panel working_panel() const;
  MatrixView outcome() const { return working_panel().layer(0); }
  const Coefficients& regression() const { return regression_; }
  BlockFit fit(const Block& block, const BlockOptions& options, Monitor& monitor) const;

 private:
  const Panel& panel_;
  Coefficients regression_;
  Matrix adjusted_;
};

struct Fitting {
  const Pipeline* pipeline;
  Block block;  // not empty
  BlockFit fit;
};

// Fits one rule's block in several samples. Each result is what it would be alone, but Frank-Wolfe
// runs faster with several problems to overlap.
void fit_together(std::vector<Fitting>& fittings, const BlockOptions& options, Monitor& monitor);

// The mean gap after treatment, less the lambda-weighted gap before it.
double double_difference(const Vector& gap, const Vector& lambda);

// Each treated unit's effect in each of the block's periods.
Matrix block_effects(const Panel& panel, const Block& block, const BlockFit& fit);

}  // namespace sdidkit

#endif
