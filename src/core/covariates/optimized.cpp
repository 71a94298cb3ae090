#include "covariates/optimized.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "simplex/exact.h"

namespace sdidkit {
namespace {

// One weight problem on every layer of the panel. C is linear in the data, so the problem on
// Y - X beta is the layers mixed by (1, -beta).
class LayeredProblem {
 public:
  LayeredProblem(const Panel& panel, const Block& block, const WeightOptions& options,
                 Solution& solution, decltype(omega_problem) build)
      : solution_(solution), update_(options.update) {
    for (Index k = 0; k <= panel.covariates; ++k) {
      layers_.push_back(build(panel.layer(k), block, options.zeta, options.intercept));
    }
    per_row_ = 1 / static_cast<double>(layers_[0].rows);
    ridge_ = layers_[0].ridge;
    set_weights(solution.x);
  }

  const Vector& weights() const { return solution_.x; }
  Index cost() const { return residuals_.size() * (update_ ? weights().size() : 1) + 100; }

  void set_weights(const Vector& x) {
    solution_.x = x;
    residuals_.resize(layers_[0].columns.rows(), layer_count());
    for (Index k = 0; k < layer_count(); ++k) residuals_.col(k) = layers_[k].residual(x);
  }

  // The objective at the current weights. Adds half its gradient in beta to `gradient`.
  double evaluate(const Vector& mix, Vector& gradient) {
    mix_residuals(mix);
    for (Index k = 1; k < layer_count(); ++k) {
      gradient[k - 1] -= per_row_ * residuals_.col(k).dot(residual_);
    }
    return per_row_ * (residual_.squaredNorm() + ridge_ * weights().squaredNorm());
  }

  // The moments of the layers' residuals: the least squares problem in beta at these weights.
  Matrix moments() const { return per_row_ * residuals_.transpose().lazyProduct(residuals_); }

  // The same, averaged over the vertices, which does not depend on the free weights.
  Matrix vertex_moments() const {
    if (!update_) return moments();
    Matrix sums(layer_count(), layer_count());
    for (Index k = 0; k < layer_count(); ++k) {
      for (Index l = 0; l <= k; ++l) {
        sums(k, l) = sums(l, k) = layers_[k].columns.cwiseProduct(layers_[l].columns).sum();
      }
    }
    return sums * (per_row_ / static_cast<double>(weights().size()));
  }

  // One Frank-Wolfe step. C changes with beta at every step, so no Gram column can be kept.
  void step(const Vector& mix) {
    if (!update_) return;
    Vector& x = solution_.x;
    mix_residuals(mix);
    gradient_ = ridge_ * x;
    products_.resize(x.size());
    for (Index k = 0; k < layer_count(); ++k) {
      kernels().dots(layers_[k].view(), residual_.data(), products_.data());
      gradient_ += mix[k] * products_;
    }
    const Vertex best = argmin(gradient_);
    const double gain = residual_.squaredNorm() + ridge_ * x.squaredNorm() - best.value;
    for (Index k = 0; k < layer_count(); ++k)
      residual_ -= mix[k] * layers_[k].columns.col(best.index);
    const double curvature =
        residual_.squaredNorm() + ridge_ * (x.squaredNorm() - 2 * x[best.index] + 1);
    if (!(gain > 0 && curvature > 0)) return;
    const double length = std::min(1.0, gain / curvature);
    x *= 1 - length;
    x[best.index] += length;
    for (Index k = 0; k < layer_count(); ++k) {
      residuals_.col(k) += length * (layers_[k].columns.col(best.index) - residuals_.col(k));
    }
  }

  void solve(const Vector& mix, Monitor& monitor) {
    if (!update_) return;
    solve_exactly(mixed(mix), solution_, monitor);
    set_weights(solution_.x);
  }

  void report(const Vector& mix, const Report& joint) {
    if (!update_) return;
    solution_.report = joint;
    assess(mixed(mix), solution_);
  }

 private:
  Index layer_count() const { return static_cast<Index>(layers_.size()); }

  void mix_residuals(const Vector& mix) {
    residual_ = residuals_.col(0);
    for (Index k = 1; k < layer_count(); ++k) residual_ += mix[k] * residuals_.col(k);
  }

  Problem mixed(const Vector& mix) const {
    Problem problem = layers_[0];
    for (Index k = 1; k < layer_count(); ++k) {
      problem.columns += mix[k] * layers_[k].columns;
      problem.target += mix[k] * layers_[k].target;
    }
    problem.measure();
    return problem;
  }

  Solution& solution_;
  const bool update_;
  std::vector<Problem> layers_;
  double per_row_ = 0;
  double ridge_ = 0;
  Matrix residuals_;
  Vector residual_, gradient_, products_;
};

class CovariateObjective {
 public:
  CovariateObjective(const Panel& panel, const Block& block, const BlockOptions& options,
                     BlockFit& fit, Monitor& monitor)
      : magnitude_(panel.magnitude),
        fit_(fit),
        monitor_(monitor),
        lambda_(panel, block, options.lambda, fit.lambda, lambda_problem),
        omega_(panel, block, options.omega, fit.omega, omega_problem),
        mix_(Vector::Unit(panel.covariates + 1, 0)),
        gradient_(panel.covariates) {}

  // Returns false, with the starting weights restored, if the iterates diverge.
  bool iterate(const FrankWolfeOptions& options) {
    const std::array<Vector, 2> start{lambda_.weights(), omega_.weights()};
    Report& report = fit_.joint.report;
    const double initial = step_weights();
    double previous = initial;
    report = {0, Stop::kMaxIter, initial, 0};
    while (report.steps < options.max_iter && std::isfinite(previous)) {
      negative_beta() += gradient_ / static_cast<double>(++report.steps);
      report.objective = step_weights();
      if (options.keep_trace) fit_.joint.trace.push_back(report.objective);
      if (report.steps >= 2 &&
          std::abs(previous - report.objective) <= square(options.min_decrease)) {
        report.stop = Stop::kSmallDecrease;
        break;
      }
      previous = report.objective;
    }
    if (report.objective <= initial * (1 + 1e-9)) return true;
    lambda_.set_weights(start[0]);
    omega_.set_weights(start[1]);
    fit_.joint.trace.clear();
    return false;
  }

  void report_weights() {
    lambda_.report(mix_, fit_.joint.report);
    omega_.report(mix_, fit_.joint.report);
  }

  // BFGS on the objective with the weights minimised out. By the envelope theorem its gradient is
  // the one at fixed weights. The start and the first Hessian both come from least squares, so
  // every iterate is equivariant in the covariates' scale.
  void optimise() {
    const Coefficients start =
        least_squares(lambda_.vertex_moments() + omega_.vertex_moments(), magnitude_);
    fit_.covariates.dropped = start.dropped;
    negative_beta() = -start.beta;
    Report& report = fit_.joint.report;
    report = {0, Stop::kUncertified, solve_weights(), 0};
    const double floor = 1e-28 * (lambda_.vertex_moments() + omega_.vertex_moments())(0, 0);
    Matrix inverse = inverse_hessian();
    for (; report.steps < 200 && gain() > 1e-20 * report.objective + floor; ++report.steps) {
      if (line_search(inverse, report.objective)) continue;
      inverse = inverse_hessian();
      if (!line_search(inverse, report.objective)) break;
    }
    if (gain() <= 1e-9 * report.objective + 1e10 * floor) report.stop = Stop::kOptimal;
  }

  void finish() {
    fit_.covariates.beta = -negative_beta();
    fit_.joint.report.gap = gain();
  }

 private:
  Eigen::VectorBlock<Vector> negative_beta() { return mix_.tail(gradient_.size()); }

  double evaluate() {
    gradient_.setZero();
    monitor_.spend(lambda_.cost() + omega_.cost());
    const double first = lambda_.evaluate(mix_, gradient_);
    return first + omega_.evaluate(mix_, gradient_);
  }

  double step_weights() {
    lambda_.step(mix_);
    omega_.step(mix_);
    return evaluate();
  }

  double solve_weights() {
    lambda_.solve(mix_, monitor_);
    omega_.solve(mix_, monitor_);
    return evaluate();
  }

  NormalEquations at_fixed_weights() const {
    const Index count = gradient_.size();
    Matrix moments = (lambda_.moments() + omega_.moments()).bottomRightCorner(count, count);
    for (const int k : fit_.covariates.dropped) moments(k, k) = 0;
    return {moments, magnitude_};
  }

  // How far the best beta for the current weights would lower the objective.
  double gain() const { return gradient_.dot(at_fixed_weights().solve(gradient_)); }

  Matrix inverse_hessian() const {
    const NormalEquations equations = at_fixed_weights();
    Matrix inverse(gradient_.size(), gradient_.size());
    for (Index k = 0; k < inverse.cols(); ++k) {
      inverse.col(k) = equations.solve(Vector::Unit(inverse.rows(), k));
    }
    return inverse;
  }

  // Bisects for a step that meets the weak Wolfe conditions, then updates the inverse Hessian.
  bool line_search(Matrix& inverse, double& objective) {
    const Vector origin = mix_;
    const Vector before = gradient_;
    const Vector direction = -inverse.lazyProduct(before);
    const double slope = direction.dot(before);
    double low = 0;
    double high = 0;
    double length = 1;
    for (int k = 0; k < 30 && slope < 0; ++k) {
      negative_beta() = origin.tail(before.size()) - length * direction;
      const double value = solve_weights();
      if (value > objective * (1 + 1e-13) + 1e-4 * length * slope) {
        high = length;
      } else if (direction.dot(gradient_) < 0.9 * slope) {
        low = length;
      } else {
        update_inverse(inverse, length * direction, gradient_ - before);
        objective = value;
        return true;
      }
      length = high > 0 ? (low + high) / 2 : 4 * length;
    }
    mix_ = origin;
    objective = solve_weights();
    return false;
  }

  static void update_inverse(Matrix& inverse, const Vector& step, const Vector& change) {
    const double curvature = step.dot(change);
    const Vector image = inverse.lazyProduct(change);
    const Vector left = ((1 + change.dot(image) / curvature) * step - image) / curvature;
    for (Index k = 0; k < inverse.cols(); ++k) {
      inverse.col(k) += left * step[k] - step * (image[k] / curvature);
    }
  }

  const Vector& magnitude_;
  BlockFit& fit_;
  Monitor& monitor_;
  LayeredProblem lambda_;
  LayeredProblem omega_;
  Vector mix_;       // (1, -beta)
  Vector gradient_;  // half the objective's gradient in beta
};

}  // namespace

void fit_with_covariates(const Panel& panel, const Block& block, const BlockOptions& options,
                         BlockFit& fit, Monitor& monitor) {
  CovariateObjective problem(panel, block, options, fit, monitor);
  const bool iterating = options.solver == Solver::kFrankWolfe;
  fit.diverged = iterating && !problem.iterate(options.frank_wolfe);
  if (!iterating || fit.diverged) {
    problem.optimise();
  } else if (!options.refit) {
    problem.report_weights();
  }
  problem.finish();
}

}  // namespace sdidkit
