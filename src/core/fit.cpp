#include "fit.h"

#include "completion.h"
#include "covariates.h"
#include "exact.h"
#include "joint.h"

namespace sdidkit {
namespace {

Vector starting_omega(const Block& block, const BlockOptions& options) {
  const Vector& by_row = options.omega.start;
  if (by_row.size() == 0) return uniform_weights(block.donor_count());
  Vector start(block.donor_count());
  for (Index j = 0; j < start.size(); ++j) start[j] = by_row[block.donors[j]];
  if (!options.refit) return start;
  const double total = start.sum();
  return total != 0 ? Vector(start / total) : uniform_weights(start.size());
}

Vector starting_lambda(const Block& block, const BlockOptions& options) {
  const Vector& start = options.lambda.start;
  return start.size() > 0 ? start : uniform_weights(block.rule.pre.count);
}

void fit_weights(const MatrixView& values, const Block& block, const BlockOptions& options,
                 BlockFit& fit, Monitor& monitor) {
  std::vector<Problem> problems;
  std::vector<Task> tasks;
  problems.reserve(2);
  const auto add = [&](const WeightOptions& weights, decltype(omega_problem) build, Solution& to) {
    if (!weights.update) return;
    Problem problem = build(values, block, weights.zeta, weights.intercept);
    monitor.spend(4 * problem.columns.size());
    if (options.solver == Solver::kExact) return solve_exactly(problem, to, monitor);
    problems.push_back(std::move(problem));
    tasks.push_back({&problems.back(), &to});
  };
  add(options.lambda, lambda_problem, fit.lambda);
  add(options.omega, omega_problem, fit.omega);
  frank_wolfe(tasks, options.frank_wolfe, monitor);
  if (options.refit) return;
  for (const Task& task : tasks) assess(*task.problem, *task.solution);
}

}  // namespace

Pipeline::Pipeline(const Panel& panel, const Estimator& estimator, const Sample& sample,
                   Monitor& monitor)
    : panel_(panel) {
  if (panel.covariates == 0 || estimator.adjustment == Adjustment::kOptimized) return;
  regression_ = regress(panel, sample, estimator.adjustment, monitor);
  adjusted_ = adjusted_outcome(panel, regression_.beta);
}

Panel Pipeline::working_panel() const {
  Panel panel = panel_;
  if (adjusted_.size() > 0) {
    panel.outcome = adjusted_.data();
    panel.covariates = 0;
  }
  return panel;
}

BlockFit Pipeline::fit(const Block& block, const BlockOptions& options, Monitor& monitor) const {
  BlockFit fit;
  if (block.empty()) return fit;
  const Panel panel = working_panel();
  fit.mass = block.mass;
  fit.omega.x = starting_omega(block, options);
  fit.lambda.x = starting_lambda(block, options);
  if (options.model == Model::kCompletion) {
    fit_completion(panel.layer(0), block, options, fit, monitor);
  } else if (options.model == Model::kJoint && options.omega.update) {
    fit_jointly(panel.layer(0), block, options, fit, monitor);
  } else if (panel.covariates > 0) {
    fit_with_covariates(panel, block, options, fit, monitor);
  } else {
    fit_weights(panel.layer(0), block, options, fit, monitor);
  }
  const Vector& beta = fit.covariates.beta;
  fit.treated = weighted_path(panel, beta, block.rule, block.treated, block.shares);
  fit.synthetic = fit.effects.size() > 0
                      ? Vector(fit.treated - fit.effects.transpose().lazyProduct(block.shares))
                      : weighted_path(panel, beta, block.rule, block.donors, fit.omega.x);
  monitor.spend(block.donor_count() * block.rule.periods());
  fit.estimate = double_difference(fit.treated - fit.synthetic, fit.lambda.x);
  if (adjusted_.size() > 0) fit.covariates = regression_;
  return fit;
}

double double_difference(const Vector& gap, const Vector& lambda) {
  return gap.tail(gap.size() - lambda.size()).mean() - gap.head(lambda.size()).dot(lambda);
}

Matrix block_effects(const Panel& panel, const Block& block, const BlockFit& fit) {
  if (fit.effects.size() > 0) return fit.effects;
  Matrix gaps = unit_paths(panel, fit.covariates.beta, block.rule, block.treated);
  Vector baseline = Vector::Zero(gaps.rows());
  for (Index t = 0; t < gaps.cols(); ++t) {
    gaps.col(t).array() -= fit.synthetic[t];
    if (t < fit.lambda.x.size()) baseline += fit.lambda.x[t] * gaps.col(t);
  }
  gaps.colwise() -= baseline;
  return gaps;
}

}  // namespace sdidkit
