#include "replicates.h"

#include <algorithm>
#include <limits>
#include <optional>

namespace sdidkit {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

// Where a column of `paths` keeps what a block's effects follow from: the synthetic path and lambda,
// or under matrix completion each treated unit's effects.
class PathLayout {
 public:
  PathLayout(const Panel& panel, const Design& design, bool imputed) : imputed_(imputed) {
    const Sample sample = whole_sample(panel);
    for (const BlockRule& rule : design) {
      units_.push_back(Block(panel, rule, sample).treated);
      const auto count = static_cast<Index>(units_.back().size());
      offsets_.push_back(offsets_.back() + (imputed ? count * rule.periods() : rule.periods() + rule.pre.count));
    }
  }

  Index size() const { return offsets_.back(); }

  // The place of a role among the block's treated units.
  Index position(Index b, int role) const {
    return std::lower_bound(units_[b].begin(), units_[b].end(), role) - units_[b].begin();
  }

  void write_paths(Index b, const BlockFit& fit, double* column) const {
    double* end = std::copy_n(fit.synthetic.data(), fit.synthetic.size(), column + offsets_[b]);
    std::copy_n(fit.lambda.x.data(), fit.lambda.x.size(), end);
  }

  // Members that play one role are always averaged together, so their mean is enough.
  void write_effects(Index b, const Block& block, const BlockFit& fit, double* column) const {
    Eigen::Map<Matrix> means(column + offsets_[b], static_cast<Index>(units_[b].size()), fit.effects.cols());
    Vector counts = Vector::Zero(means.rows());
    means.setZero();
    for (Index i = 0; i < fit.effects.rows(); ++i) {
      const Index k = position(b, block.roles[i]);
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
    for (Index i = 0; i < fit.effects.rows(); ++i) fit.effects.row(i) = means.row(position(b, block.roles[i]));
  }

 private:
  bool imputed_;
  std::vector<std::vector<int>> units_;
  std::vector<Index> offsets_{0};
};

// With fixed weights and no covariates, leaving out a cluster only takes its terms out of two
// sums. That makes the jackknife linear in the units, where refitting would be quadratic.
class LeaveOut {
 public:
  LeaveOut(const Panel& panel, const Design& design, const Estimator& estimator, Monitor& monitor)
      : panel_(panel), design_(design), estimator_(estimator) {
    const Sample sample = whole_sample(panel);
    const Pipeline pipeline(panel, estimator, sample, monitor);
    for (std::size_t b = 0; b < design.size(); ++b) {
      whole_.push_back(pipeline.fit(Block(panel, design[b], sample), estimator.blocks[b], monitor));
      whole_.back().omega.x.resize(0);
      totals_.push_back(estimator.blocks[b].omega.start.sum());
    }
  }

  static bool applies(const Panel& panel, const Estimator& estimator) {
    const auto fixed = [](const BlockOptions& options) {
      return options.model != Model::kCompletion && !options.omega.update && !options.lambda.update && options.omega.start.sum() > 0;
    };
    return panel.covariates == 0 &&
           std::all_of(estimator.blocks.begin(), estimator.blocks.end(), fixed);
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
        take_out(*row, estimator_.blocks[b].omega.start[*row] / totals_[b], fit.synthetic,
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
  const Estimator& estimator_;
  std::vector<BlockFit> whole_;
  std::vector<double> totals_;
};

void store(const BlockFit& fit, Index block, Index replicate, Replicates& out) {
  const Vector& beta = fit.covariates.beta;
  out.estimates(block, replicate) = fit.estimate;
  out.masses(block, replicate) = fit.mass;
  out.betas.col(replicate).segment(block * beta.size(), beta.size()) = beta;
  out.diverged[replicate] += static_cast<int>(fit.diverged);
  const auto uncertified = [](const Solution& s) { return s.report.stop == Stop::kUncertified; };
  out.uncertified[replicate] +=
      static_cast<int>(uncertified(fit.omega) || uncertified(fit.lambda) || uncertified(fit.joint));
}

}  // namespace

Replicates replicate(const Panel& panel, const Design& design, const Estimator& estimator,
                     const Resampling& resampling, bool keep_paths, const Workers& workers) {
  const Index count = resampling.count();
  const auto blocks = static_cast<Index>(design.size());
  const bool imputed = estimator.blocks.front().model == Model::kCompletion;
  const PathLayout layout(panel, design, imputed);
  Replicates out{Matrix::Constant(blocks, count, kNaN),
                 Matrix::Zero(blocks, count),
                 Matrix::Constant(blocks * panel.covariates, count, kNaN),
                 Matrix::Constant(keep_paths ? layout.size() : 0, count, kNaN),
                 Eigen::VectorXi::Zero(count),
                 Eigen::VectorXi::Zero(count)};
  std::optional<LeaveOut> shortcut;
  if (resampling.scheme == Scheme::kJackknife && LeaveOut::applies(panel, estimator)) {
    parallel_for(1, workers, [&](Index, Monitor& monitor) { shortcut.emplace(panel, design, estimator, monitor); });
  }
  parallel_for(count, workers, [&](Index r, Monitor& monitor) {
    Sample sample;
    std::optional<Pipeline> pipeline;
    for (Index b = 0; b < blocks; ++b) {
      std::optional<BlockFit> fit;
      if (shortcut) {
        const Index cluster = resampling.draws(0, r) - 1;
        fit = shortcut->without(b, resampling.begin(cluster), resampling.end(cluster));
      }
      if (!fit) {
        if (!pipeline) pipeline.emplace(panel, estimator, sample = resampling.sample(r), monitor);
        const Block block(panel, design[b], sample);
        if (block.empty()) continue;
        fit = pipeline->fit(block, estimator.blocks[b], monitor);
        if (keep_paths && imputed) layout.write_effects(b, block, *fit, out.paths.col(r).data());
      }
      store(*fit, b, r, out);
      if (keep_paths && !imputed) layout.write_paths(b, *fit, out.paths.col(r).data());
    }
  });
  return out;
}

Matrix mean_effects(const Panel& panel, const Design& design, const StoredReplicates& stored,
                    const Grouping& grouping, const Workers& workers) {
  const PathLayout layout(panel, design, stored.imputed);
  Matrix means(grouping.count, stored.resampling.count());
  parallel_for(means.cols(), workers, [&](Index r, Monitor& monitor) {
    const Sample sample = stored.resampling.sample(r);
    Vector sums = Vector::Zero(grouping.count + 1);
    Vector weights = Vector::Zero(grouping.count + 1);
    for (Index b = 0; b < grouping.factors.rows(); ++b) {
      if (!(grouping.factors(b, r) > 0)) continue;
      const Block block(panel, design[b], sample);
      BlockFit fit;
      fit.covariates.beta = stored.betas.col(r).segment(b * panel.covariates, panel.covariates);
      layout.read(b, block, stored.paths.col(r).data(), fit);
      const Matrix effects = block_effects(panel, block, fit);
      for (Index i = 0; i < effects.rows(); ++i) {
        const auto groups = grouping.groups[b].row(layout.position(b, block.roles[i]));
        const double weight = grouping.factors(b, r) * panel.weight[block.roles[i]];
        for (Index t = 0; t < effects.cols(); ++t) {
          sums[groups[t]] += weight * effects(i, t);
          weights[groups[t]] += weight;
        }
      }
      monitor.spend(effects.size() * (panel.covariates + 4));
    }
    means.col(r) = sums.tail(grouping.count).cwiseQuotient(weights.tail(grouping.count));
  });
  return means;
}

}  // namespace sdidkit
