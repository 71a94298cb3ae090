// Matrix completion (Athey, Bayati, Doudchenko, Imbens and Khosravi 2021). On a block's untreated
// cells, minimises the mean of (Y - unit effect - time effect - L)^2, plus a penalty times the
// nuclear norm of L.

#include <algorithm>
#include <cmath>
#include <limits>

#include "estimators/estimator.h"

namespace sdidkit {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

int row_of(const Block& block, Index i) {
  return i < block.donor_count() ? block.donors[i] : block.treated[i - block.donor_count()];
}

// Proximal gradient steps with momentum. With the hidden cells filled in, the best fit has a closed
// form: the row and column means, plus the rest with its singular values lowered.
class Completion {
 public:
  // `held_out(row, column)` hides further cells of the panel.
  template <typename Predicate>
  Completion(const MatrixView& values, const Block& block, Predicate held_out, Monitor& monitor)
      : monitor_(monitor),
        units_(block.donor_count() + block.shares.size()),
        periods_(block.rule.periods()),
        flipped_(units_ < periods_),
        filled_(std::max(units_, periods_), std::min(units_, periods_)),
        centred_(filled_.rows(), filled_.cols(), 0) {
    for (Index t = 0; t < periods_; ++t) {
      for (Index i = 0; i < units_; ++i) {
        const bool treated = i >= block.donor_count() && t >= block.rule.pre.count;
        filled_(cell(i, t)) = values(row_of(block, i), block.rule.column(t));
        if (treated || held_out(row_of(block, i), block.rule.column(t)))
          hidden_.push_back(cell(i, t));
      }
    }
    data_ = filled_;
    start();
  }

  double residual(Index unit, Index period) const {
    return data_(cell(unit, period)) - fitted_(cell(unit, period));
  }

  // The least penalty at which L is zero, before any other has been solved for.
  double largest_penalty() {
    decompose();
    return std::sqrt(std::max(0.0, eigen_.eigenvalues().maxCoeff())) / half_count();
  }

  // Stops when the hidden cells' move is below `tolerance` times the threshold. A step moves them
  // by about the threshold times the error, so a rule in the data's units would stop early.
  Report solve(double penalty, double tolerance, Index max_steps) {
    const double threshold = penalty * half_count();
    const double enough = std::max(tolerance * std::min(threshold, spread_), rounding_);
    Vector last = hidden_of(filled_);
    Report report{0, Stop::kUncertified, 0, 0};
    for (double age = 0; report.steps < max_steps; ++age) {
      const double nuclear_norm = shrink(threshold);
      const Vector next = hidden_of(fitted_);
      const Vector move = next - hidden_of(filled_);
      ++report.steps;
      report.gap = move.norm();
      report.objective =
          ((filled_ - fitted_).squaredNorm() - square(report.gap)) / (2 * half_count());
      if (nuclear_norm > 0) report.objective += penalty * nuclear_norm;
      // Momentum that opposes the step has overshot, and starts again.
      if (move.dot(next - last) < 0) age = 0;
      const bool settled = report.gap <= enough;
      fill(next + (settled ? 0 : age / (age + 3)) * (next - last));
      last = next;
      if (settled) return {report.steps, Stop::kSmallDecrease, report.objective, report.gap};
    }
    return report;
  }

 private:
  Index cell(Index unit, Index period) const {
    return flipped_ ? period + unit * periods_ : unit + period * units_;
  }
  double half_count() const {
    return std::max(1.0,
                    static_cast<double>(filled_.size()) - static_cast<double>(hidden_.size())) /
           2;
  }

  Vector hidden_of(const Matrix& matrix) const {
    Vector values(static_cast<Index>(hidden_.size()));
    for (Index k = 0; k < values.size(); ++k) values[k] = matrix(hidden_[k]);
    return values;
  }

  void fill(const Vector& values) {
    for (Index k = 0; k < values.size(); ++k) filled_(hidden_[k]) = values[k];
  }

  // Fits the unit and time effects alone, from a start that owes nothing to the hidden values.
  void start() {
    const auto count = static_cast<Index>(hidden_.size());
    fill(Vector::Zero(count));
    fill(Vector::Constant(count, filled_.sum() / (2 * half_count())));
    rounding_ = 1e-14 * filled_.norm();
    solve(kInfinity, 0, 10000);
    spread_ = (filled_ - fitted_).norm();
  }

  void centre() {
    const Vector column_means = filled_.colwise().mean();
    const Vector row_effects = filled_.rowwise().mean().array() - column_means.mean();
    fitted_.resize(filled_.rows(), filled_.cols());
    for (Index j = 0; j < filled_.cols(); ++j)
      fitted_.col(j) = row_effects.array() + column_means[j];
    centred_.columns.topRows(filled_.rows()) = filled_ - fitted_;
    monitor_.spend(8 * filled_.size());
  }

  // The eigenvectors of the small Gram matrix stand in for an SVD. Squaring blurs only singular
  // values below 1e-8 of the largest, and those are far under any useful threshold.
  void decompose() {
    centre();
    eigen_.compute(centred_.gram(monitor_));
    monitor_.spend(10 * filled_.size() * filled_.cols());
  }

  // Sets the fit to the filled matrix, and returns the nuclear norm of its L.
  double shrink(double threshold) {
    if (threshold == kInfinity) {
      centre();
      return 0;
    }
    decompose();
    double nuclear_norm = 0;
    for (Index k = 0; k < filled_.cols(); ++k) {
      const double value = std::sqrt(std::max(0.0, eigen_.eigenvalues()[k]));
      if (value <= threshold) continue;
      const Vector right = eigen_.eigenvectors().col(k);
      const Vector left = (1 - threshold / value) * centred_.combine(right).head(filled_.rows());
      for (Index j = 0; j < right.size(); ++j) fitted_.col(j) += right[j] * left;
      nuclear_norm += value - threshold;
    }
    return nuclear_norm;
  }

  Monitor& monitor_;
  const Index units_;
  const Index periods_;
  const bool flipped_;  // the matrices are held tall, so that the Gram matrix is the smaller one
  Matrix filled_, data_, fitted_;
  Problem centred_;
  std::vector<Index> hidden_;
  double spread_ = 0;
  double rounding_ = 0;
  Eigen::SelfAdjointEigenSolver<Matrix> eigen_;
};

bool none(Index /*row*/, Index /*column*/) { return false; }

// Validation only ranks the penalties, and the path to a fit only warms it up.
constexpr double kRoughly = 2e-2;
constexpr Index kRoughSteps = 200;

// The effects are the treated units' outcomes less their fitted values.
void fit_completion(Fitting& fitting, const BlockOptions& options, Monitor& monitor) {
  const Block& block = fitting.block;
  BlockFit& fit = fitting.fit;
  Completion completion(fitting.outcome(), block, none, monitor);
  double penalty = completion.largest_penalty();
  for (int k = 0; k < 12 && (penalty /= 3) > options.penalties[0]; ++k) {
    completion.solve(penalty, kRoughly, kRoughSteps);
  }
  fit.overall.report = completion.solve(options.penalties[0], 1e-7, options.frank_wolfe.max_iter);
  fit.effects.resize(block.shares.size(), block.rule.periods());
  for (Index t = 0; t < fit.effects.cols(); ++t) {
    for (Index i = 0; i < fit.effects.rows(); ++i) {
      fit.effects(i, t) = completion.residual(block.donor_count() + i, t);
    }
  }
}

// The root mean squared error on held-out cells. The grid holds falling shares of the least penalty
// that makes L zero, and the draws give each cell of the panel a fold, from one.
std::vector<Validation> validate_completion(const MatrixView& values,
                                            const std::vector<Block>& blocks,
                                            const std::vector<BlockOptions>& /*options*/,
                                            const Trial& trial, const Workers& workers) {
  const IntegerView& folds = trial.draws;
  const Index grid = trial.grid.rows();
  const auto count = static_cast<Index>(blocks.size());
  const Index fold_count = folds.maxCoeff();
  std::vector<Validation> out(count);
  parallel_for(count, workers, [&](Index b, Monitor& monitor) {
    const double largest = Completion(values, blocks[b], none, monitor).largest_penalty();
    out[b].penalties = largest * trial.grid;
  });
  Matrix squares = Matrix::Zero(grid, count * fold_count);
  Vector cells = Vector::Zero(count * fold_count);
  parallel_for(count * fold_count, workers, [&](Index task, Monitor& monitor) {
    const Block& block = blocks[task / fold_count];
    const auto held_out = [&](Index row, Index column) {
      return folds(row, column) == task % fold_count + 1;
    };
    Completion completion(values, block, held_out, monitor);
    for (Index k = 0; k < grid; ++k) {
      completion.solve(out[task / fold_count].penalties(k, 0), kRoughly, kRoughSteps);
      for (Index t = 0; t < block.rule.periods(); ++t) {
        const Index untreated =
            block.donor_count() + (t < block.rule.pre.count ? block.shares.size() : 0);
        for (Index i = 0; i < untreated; ++i) {
          if (!held_out(row_of(block, i), block.rule.column(t))) continue;
          squares(k, task) += square(completion.residual(i, t));
          cells[task] += static_cast<double>(k == 0);
        }
      }
    }
  });
  for (Index b = 0; b < count; ++b) {
    const double total = cells.segment(b * fold_count, fold_count).sum();
    out[b].errors =
        (squares.middleCols(b * fold_count, fold_count).rowwise().sum() / total).cwiseSqrt();
  }
  return out;
}

}  // namespace

extern const Estimator kCompletion{"completion", true, one_by_one<fit_completion>,
                                   validate_completion, nullptr};

}  // namespace sdidkit
