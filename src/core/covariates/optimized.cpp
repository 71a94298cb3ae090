#include "covariates/optimized.h"

#include <cmath>

#include "covariates/bfgs.h"

namespace sdidkit {
namespace {

// synthdid's iterates. Returns false, with the starting weights restored, if they diverge.
bool iterate(CovariateObjective& objective, const FrankWolfeOptions& options, Solution& overall) {
  const Vector first_lambda = objective.lambda.weights();
  const Vector first_omega = objective.omega.weights();
  const double initial = objective.step_weights();
  double previous = initial;
  Report& report = overall.report;
  report = {0, Stop::kMaxIter, initial, 0};
  while (report.steps < options.max_iter && std::isfinite(previous)) {
    objective.negative_beta() += objective.gradient / static_cast<double>(++report.steps);
    report.objective = objective.step_weights();
    if (options.keep_trace) overall.trace.push_back(report.objective);
    const double change = std::abs(previous - report.objective);
    if (report.steps >= 2 && change <= square(options.min_decrease)) {
      report.stop = Stop::kSmallDecrease;
      break;
    }
    previous = report.objective;
  }
  if (report.objective <= initial * (1 + 1e-9)) return true;
  objective.lambda.set_weights(first_lambda);
  objective.omega.set_weights(first_omega);
  overall.trace.clear();
  return false;
}

}  // namespace

void fit_with_covariates(const Panel& panel, const Block& block, const SolverOptions& options,
                         WeightFit& fit, Monitor& monitor) {
  CovariateObjective objective(panel, block, options, fit.omega, fit.lambda, monitor);
  const bool iterating = options.solver == Solver::kFrankWolfe;
  fit.diverged = iterating && !iterate(objective, options.frank_wolfe, fit.overall);
  if (!iterating || fit.diverged) {
    fit.overall.report = minimise_by_bfgs(objective);
  } else if (!options.refit) {
    objective.lambda.report(objective.mix, fit.overall.report);
    objective.omega.report(objective.mix, fit.overall.report);
  }
  fit.covariates = {-objective.negative_beta(), objective.dropped};
  fit.overall.report.gap = objective.gain();
}

}  // namespace sdidkit
