#include "replicates.h"

#include <algorithm>
#include <limits>
#include <optional>

namespace sdidkit {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

// Where each block's entries begin in a column of `paths`, and where the last one's end.
std::vector<Index> path_offsets(const Design& design) {
  std::vector<Index> offsets{0};
  for (const BlockRule& rule : design)
    offsets.push_back(offsets.back() + rule.periods() + rule.pre.count);
  return offsets;
}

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
      return !options.omega.update && !options.lambda.update && options.omega.start.sum() > 0;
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

void store(const BlockFit& fit, Index block, Index offset, Index replicate, Replicates& out) {
  if (fit.mass == 0) return;
  const Vector& beta = fit.covariates.beta;
  out.estimates(block, replicate) = fit.estimate;
  out.masses(block, replicate) = fit.mass;
  out.betas.col(replicate).segment(block * beta.size(), beta.size()) = beta;
  out.diverged[replicate] += static_cast<int>(fit.diverged);
  const auto uncertified = [](const Solution& s) { return s.report.stop == Stop::kUncertified; };
  out.uncertified[replicate] +=
      static_cast<int>(uncertified(fit.omega) || uncertified(fit.lambda) || uncertified(fit.joint));
  if (out.paths.rows() == 0) return;
  auto column = out.paths.col(replicate);
  column.segment(offset, fit.synthetic.size()) = fit.synthetic;
  column.segment(offset + fit.synthetic.size(), fit.lambda.x.size()) = fit.lambda.x;
}

void add_cells(const Matrix& effects, const Block& block, const CellGroups& cells, double factor,
               Vector& sums, Vector& weights) {
  for (Index i = 0; i < effects.rows(); ++i) {
    const auto unit = std::lower_bound(cells.units.begin(), cells.units.end(), block.roles[i]);
    const double weight = factor * block.mass * block.shares[i];
    for (Index t = 0; t < effects.cols(); ++t) {
      const int group = cells.groups(unit - cells.units.begin(), t);
      sums[group] += weight * effects(i, t);
      weights[group] += weight;
    }
  }
}

}  // namespace

Replicates replicate(const Panel& panel, const Design& design, const Estimator& estimator,
                     const Resampling& resampling, bool keep_paths, const Workers& workers) {
  const Index count = resampling.count();
  const auto blocks = static_cast<Index>(design.size());
  const std::vector<Index> offsets = path_offsets(design);
  Replicates out{Matrix::Constant(blocks, count, kNaN),
                 Matrix::Zero(blocks, count),
                 Matrix::Constant(blocks * panel.covariates, count, kNaN),
                 Matrix::Constant(keep_paths ? offsets.back() : 0, count, kNaN),
                 Eigen::VectorXi::Zero(count),
                 Eigen::VectorXi::Zero(count)};
  std::optional<LeaveOut> shortcut;
  if (resampling.scheme == Scheme::kJackknife && LeaveOut::applies(panel, estimator)) {
    parallel_for(1, workers, [&](Index, Monitor& monitor) {
      shortcut.emplace(panel, design, estimator, monitor);
    });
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
        fit = pipeline->fit(Block(panel, design[b], sample), estimator.blocks[b], monitor);
      }
      store(*fit, b, offsets[b], r, out);
    }
  });
  return out;
}

Matrix mean_effects(const Panel& panel, const Design& design, const Resampling& resampling,
                    const MatrixView& betas, const MatrixView& paths, const MatrixView& factors,
                    const std::vector<CellGroups>& cells, Index groups, const Workers& workers) {
  const std::vector<Index> offsets = path_offsets(design);
  Matrix means(groups, resampling.count());
  parallel_for(resampling.count(), workers, [&](Index r, Monitor& monitor) {
    const Sample sample = resampling.sample(r);
    Vector sums = Vector::Zero(groups + 1);
    Vector weights = Vector::Zero(groups + 1);
    for (Index b = 0; b < factors.rows(); ++b) {
      if (!(factors(b, r) > 0)) continue;
      const Block block(panel, design[b], sample);
      BlockFit fit;
      fit.covariates.beta = betas.col(r).segment(b * panel.covariates, panel.covariates);
      fit.synthetic = paths.col(r).segment(offsets[b], block.rule.periods());
      fit.lambda.x = paths.col(r).segment(offsets[b] + block.rule.periods(), block.rule.pre.count);
      const Matrix effects = block_effects(panel, block, fit);
      add_cells(effects, block, cells[b], factors(b, r), sums, weights);
      monitor.spend(effects.size() * (panel.covariates + 4));
    }
    means.col(r) = sums.tail(groups).cwiseQuotient(weights.tail(groups));
  });
  return means;
}

}  // namespace sdidkit
