#ifndef SDIDKIT_CORE_RESAMPLING_PATH_LAYOUT_H
#define SDIDKIT_CORE_RESAMPLING_PATH_LAYOUT_H

#include <algorithm>
#include <vector>

#include "estimators/pipeline.h"

namespace sdidkit {

// Where a column of `paths` keeps what a block's effects follow from: the synthetic path and
// lambda, or for an estimator that imputes, each treated unit's effects.
class PathLayout {
 public:
  PathLayout(const Panel& panel, const Design& design, bool imputed) : imputed_(imputed) {
    const Sample sample = whole_sample(panel);
    for (const BlockRule& rule : design) {
      units_.push_back(Block(panel, rule, sample).treated);
      const auto count = static_cast<Index>(units_.back().size());
      offsets_.push_back(offsets_.back() +
                         (imputed ? count * rule.periods() : rule.periods() + rule.pre.count));
    }
  }

  Index size() const { return offsets_.back(); }

  // The place of a role among the block's treated units.
  Index position(Index b, int role) const {
    return std::lower_bound(units_[b].begin(), units_[b].end(), role) - units_[b].begin();
  }

  void write(Index b, const std::vector<int>& roles, const BlockFit& fit, double* column) const {
    if (!imputed_) {
      double* end = std::copy_n(fit.synthetic.data(), fit.synthetic.size(), column + offsets_[b]);
      std::copy_n(fit.lambda.x.data(), fit.lambda.x.size(), end);
      return;
    }
    // Members that play one role are always averaged together, so their mean is enough.
    Eigen::Map<Matrix> means(column + offsets_[b], static_cast<Index>(units_[b].size()),
                             fit.effects.cols());
    Vector counts = Vector::Zero(means.rows());
    means.setZero();
    for (Index i = 0; i < fit.effects.rows(); ++i) {
      const Index k = position(b, roles[i]);
      means.row(k) += (fit.effects.row(i) - means.row(k)) / ++counts[k];
    }
  }

  void read(Index b, const Block& block, const double* column, BlockFit& fit) const {
    const double* start = column + offsets_[b];
    const Index periods = block.rule.periods();
    if (!imputed_) {
      fit.synthetic = Eigen::Map<const Vector>(start, periods);
      fit.lambda.x = Eigen::Map<const Vector>(start + periods, block.rule.pre.count);
      return;
    }
    const MatrixView means(start, static_cast<Index>(units_[b].size()), periods);
    fit.effects.resize(block.shares.size(), periods);
    for (Index i = 0; i < fit.effects.rows(); ++i)
      fit.effects.row(i) = means.row(position(b, block.roles[i]));
  }

 private:
  bool imputed_;
  std::vector<std::vector<int>> units_;
  std::vector<Index> offsets_{0};
};

}  // namespace sdidkit

#endif
