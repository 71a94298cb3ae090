#include "covariates/bfgs.h"

namespace sdidkit {
namespace {

Matrix inverse_hessian(const CovariateObjective& objective) {
  const NormalEquations equations = objective.at_fixed_weights();
  Matrix inverse(objective.gradient.size(), objective.gradient.size());
  for (Index k = 0; k < inverse.cols(); ++k) {
    inverse.col(k) = equations.solve(Vector::Unit(inverse.rows(), k));
  }
  return inverse;
}

void update_inverse(Matrix& inverse, const Vector& step, const Vector& change) {
  const double curvature = step.dot(change);
  const Vector image = inverse.lazyProduct(change);
  const Vector left = ((1 + change.dot(image) / curvature) * step - image) / curvature;
  for (Index k = 0; k < inverse.cols(); ++k) {
    inverse.col(k) += left * step[k] - step * (image[k] / curvature);
  }
}

// Bisects for a step that meets the weak Wolfe conditions, then updates the inverse Hessian and the
// objective's `value`. Returns false, back at its start, if there is none.
bool line_search(CovariateObjective& objective, Matrix& inverse, double& value) {
  const Vector origin = objective.mix;
  const Vector before = objective.gradient;
  const Vector direction = -inverse.lazyProduct(before);
  const double slope = direction.dot(before);
  double low = 0;
  double high = 0;
  double length = 1;
  for (int k = 0; k < 30 && slope < 0; ++k) {
    objective.negative_beta() = origin.tail(before.size()) - length * direction;
    const double reached = objective.solve_weights();
    if (reached > value * (1 + 1e-13) + 1e-4 * length * slope) {
      high = length;
    } else if (direction.dot(objective.gradient) < 0.9 * slope) {
      low = length;
    } else {
      update_inverse(inverse, length * direction, objective.gradient - before);
      value = reached;
      return true;
    }
    length = high > 0 ? (low + high) / 2 : 4 * length;
  }
  objective.mix = origin;
  value = objective.solve_weights();
  return false;
}

}  // namespace

Report minimise_by_bfgs(CovariateObjective& objective) {
  objective.start_from_least_squares();
  Report report{0, Stop::kUncertified, objective.solve_weights(), 0};
  const double rounding = 1e-28 * objective.vertex_moments()(0, 0);
  Matrix inverse = inverse_hessian(objective);
  for (; report.steps < 200; ++report.steps) {
    if (!(objective.gain() > 1e-20 * report.objective + rounding)) break;
    if (line_search(objective, inverse, report.objective)) continue;
    inverse = inverse_hessian(objective);
    if (!line_search(objective, inverse, report.objective)) break;
  }
  if (objective.gain() <= 1e-9 * report.objective + 1e10 * rounding) report.stop = Stop::kOptimal;
  return report;
}

}  // namespace sdidkit
