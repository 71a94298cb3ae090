#ifndef SDIDKIT_CORE_COVARIATES_REGRESSION_H
#define SDIDKIT_CORE_COVARIATES_REGRESSION_H

#include <cstdint>
#include <vector>

#include "panel/panel.h"
#include "support/threads.h"

namespace sdidkit {

enum class Adjustment : std::uint8_t {
  kOptimized,
  kProjected,
  kProjectedUntreated,
  kPooled,
  kPooledUntreated
};

// Solves systems in the covariates' moment matrix (mean cross-products). Like lm(), it leaves out a
// covariate that earlier ones explain, or that is only rounding error of its own magnitude. Those
// get a coefficient of zero.
class NormalEquations {
 public:
  NormalEquations(const Matrix& moments, const Vector& magnitude);

  Vector solve(const Vector& right) const;
  const std::vector<int>& dropped() const { return dropped_; }

 private:
  Matrix factor_;
  std::vector<int> dropped_;
};

struct Coefficients {
  Vector beta;
  std::vector<int> dropped;
};

// From moments whose first row and column are the outcome's.
Coefficients least_squares(const Matrix& moments, const Vector& magnitude);

// The regression of the outcome on the covariates. Empty if there are none, or under kOptimized.
Coefficients regress(const Panel& panel, const Sample& sample, Adjustment adjustment,
                     Monitor& monitor);

// Y - X beta.
Matrix adjusted_outcome(const Panel& panel, const Vector& beta);

}  // namespace sdidkit

#endif
