#ifndef SDIDKIT_CORE_SIMPLEX_EXACT_H
#define SDIDKIT_CORE_SIMPLEX_EXACT_H

#include "simplex/problem.h"

namespace sdidkit {

// The optimum, and of the optima the one of least norm. `solution.x` is a warm start on entry. The
// report says kOptimal when the duality gap is at most 1e-9 of the objective at uniform weights, or
// at the level of rounding, and kUncertified otherwise.
void solve_exactly(const Problem& problem, Solution& solution, Monitor& monitor);

// A problem whose C'C is `gram`, with no more rows than vertices.
Problem problem_with_gram(const Matrix& gram, double ridge, Monitor& monitor);

}  // namespace sdidkit

#endif
