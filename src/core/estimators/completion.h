#ifndef SDIDKIT_CORE_ESTIMATORS_COMPLETION_H
#define SDIDKIT_CORE_ESTIMATORS_COMPLETION_H

#include <vector>

#include "estimators/estimator.h"
#include "panel/block.h"

// Matrix completion (Athey, Bayati, Doudchenko, Imbens and Khosravi 2021). On a block's untreated
// cells, minimises the mean of (Y - unit effect - time effect - L)^2, plus a penalty times the
// nuclear norm of L.
namespace sdidkit {

// Sets the fit's effects: the treated units' outcomes less their fitted values.
void fit_completion(const MatrixView& values, const Block& block, const BlockOptions& options,
                    BlockFit& fit, Monitor& monitor);

struct Validation {
  Vector penalties;  // falling from the least that makes L zero to a thousandth of it
  Vector errors;     // the root mean squared error on held-out cells
};

// `folds` numbers each cell of the panel, from one.
std::vector<Validation> validate_completion(const MatrixView& values,
                                            const std::vector<Block>& blocks,
                                            const Eigen::Map<const Eigen::MatrixXi>& folds,
                                            Index grid, const Workers& workers);

}  // namespace sdidkit

#endif
