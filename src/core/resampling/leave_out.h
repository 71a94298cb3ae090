#ifndef SDIDKIT_CORE_RESAMPLING_LEAVE_OUT_H
#define SDIDKIT_CORE_RESAMPLING_LEAVE_OUT_H

#include <algorithm>
#include <optional>
#include <vector>

#include "estimators/pipeline.h"

namespace sdidkit {

// With fixed weights and no covariates, leaving out a cluster only takes its terms out of two
// sums. That makes the jackknife linear in the units, where refitting would be quadratic.
class LeaveOut {
 public:
  LeaveOut(const Panel& panel, const Design& design, const Recipe& recipe, Monitor& monitor)
      : panel_(panel), design_(design), recipe_(recipe) {
    const Sample sample = whole_sample(panel);
    const Pipeline pipeline(panel, {});
    for (Index b = 0; b < static_cast<Index>(design.size()); ++b) {
      whole_.push_back(pipeline.fit(Block(panel, design[b], sample), recipe, b, monitor));
      whole_.back().omega.x.resize(0);
      totals_.push_back(recipe.blocks[b].omega.start.sum());
    }
  }

  static bool applies(const Panel& panel, const Recipe& recipe) {
    const auto fixed = [](const BlockOptions& options) {
      return !options.omega.update && !options.lambda.update && options.omega.start.sum() > 0;
    };
    return panel.covariates == 0 && !recipe.estimator->imputes &&
           std::all_of(recipe.blocks.begin(), recipe.blocks.end(), fixed);
  }

  // Nothing if the rows carry so much of a sum that the subtraction would lose digits.
  std::optional<BlockFit> without(std::size_t b, const int* begin, const int* end) const {
    const BlockRule& rule = design_[b];
    BlockFit fit = whole_[b];
    double treated_left = 1;
    double donors_left = 1;
    const auto take_out = [&](int row, double share, Vector& path, double& left) {
      for (Index t = 0; t < path.size(); ++t)
        path[t] -= share * panel_.layer(0)(row, rule.column(t));
      left -= share;
    };
    for (const int* row = begin; row != end; ++row) {
      if (rule.treats(panel_, *row)) {
        take_out(*row, panel_.weight[*row] / fit.mass, fit.treated, treated_left);
      } else {
        take_out(*row, recipe_.blocks[b].omega.start[*row] / totals_[b], fit.synthetic,
                 donors_left);
      }
    }
    if (std::min(treated_left, donors_left) < 0.25) return std::nullopt;
    fit.mass *= treated_left;
    fit.synthetic /= donors_left;
    fit.estimate = double_difference(fit.treated / treated_left - fit.synthetic, fit.lambda.x);
    return fit;
  }

 private:
  const Panel& panel_;
  const Design& design_;
  const Recipe& recipe_;
  std::vector<BlockFit> whole_;
  std::vector<double> totals_;
};

}  // namespace sdidkit

#endif
