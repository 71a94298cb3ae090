#include "estimators/pipeline.h"

#include <deque>
#include <utility>

#include "covariates/optimized.h"
#include "estimators/completion.h"
#include "estimators/joint.h"
#include "simplex/exact.h"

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

// The problems that wait for Frank-Wolfe. A deque keeps their addresses.
struct Queue {
  std::deque<Problem> problems;
  std::vector<Task> tasks;
};

void solve_or_queue(Problem problem, const BlockOptions& options, Solution& solution, Queue& queue,
                    Monitor& monitor) {
  monitor.spend(4 * problem.columns.size());
  if (options.solver == Solver::kExact) return solve_exactly(problem, solution, monitor);
  queue.problems.push_back(std::move(problem));
  queue.tasks.push_back({&queue.problems.back(), &solution});
}

void begin_fit(Fitting& fitting, const BlockOptions& options, Queue& queue, Monitor& monitor) {
  const Panel panel = fitting.pipeline->working_panel();
  const MatrixView values = panel.layer(0);
  const Block& block = fitting.block;
  BlockFit& fit = fitting.fit;
  fit.mass = block.mass;
  fit.omega.x = starting_omega(block, options);
  fit.lambda.x = starting_lambda(block, options);
  const WeightOptions& omega = options.omega;
  const WeightOptions& lambda = options.lambda;
  if (options.model == Model::kCompletion)
    return fit_completion(values, block, options, fit, monitor);
  if (options.model == Model::kJoint && omega.update)
    return fit_jointly(values, block, options, fit, monitor);
  if (panel.covariates > 0) return fit_with_covariates(panel, block, options, fit, monitor);
  if (lambda.update)
    solve_or_queue(lambda_problem(values, block, lambda.zeta, lambda.intercept), options,
                   fit.lambda, queue, monitor);
  if (omega.update)
    solve_or_queue(omega_problem(values, block, omega.zeta, omega.intercept), options, fit.omega,
                   queue, monitor);
}

void finish_fit(Fitting& fitting, Monitor& monitor) {
  const Panel panel = fitting.pipeline->working_panel();
  const Block& block = fitting.block;
  BlockFit& fit = fitting.fit;
  const Vector& beta = fit.covariates.beta;
  fit.treated = weighted_path(panel, beta, block.rule, block.treated, block.shares);
  fit.synthetic = fit.effects.size() > 0
                      ? Vector(fit.treated - fit.effects.transpose().lazyProduct(block.shares))
                      : weighted_path(panel, beta, block.rule, block.donors, fit.omega.x);
  fit.estimate = double_difference(fit.treated - fit.synthetic, fit.lambda.x);
  if (beta.size() == 0) fit.covariates = fitting.pipeline->regression();
  monitor.spend(block.donor_count() * block.rule.periods());
}

}  // namespace

Pipeline::Pipeline(const Panel& panel, const Recipe& recipe, const Sample& sample, Monitor& monitor)
    : panel_(panel) {
  if (panel.covariates == 0 || recipe.adjustment == Adjustment::kOptimized) return;
  regression_ = regress(panel, sample, recipe.adjustment, monitor);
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
  if (block.empty()) return {};
  std::vector<Fitting> alone;
  alone.push_back({this, block, {}});
  fit_together(alone, options, monitor);
  return std::move(alone.front().fit);
}

void fit_together(std::vector<Fitting>& fittings, const BlockOptions& options, Monitor& monitor) {
  Queue queue;
  for (Fitting& fitting : fittings) begin_fit(fitting, options, queue, monitor);
  frank_wolfe(queue.tasks, options.frank_wolfe, monitor);
  for (const Task& task : queue.tasks) {
    if (!options.refit) assess(*task.problem, *task.solution);
  }
  for (Fitting& fitting : fittings) finish_fit(fitting, monitor);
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
