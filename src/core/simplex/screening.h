#ifndef SDIDKIT_CORE_SIMPLEX_SCREENING_H
#define SDIDKIT_CORE_SIMPLEX_SCREENING_H

#include <memory>
#include <vector>

#include "simplex/gradient.h"

namespace sdidkit {

// Finds the gradient's smallest entry among many vertices without visiting them all, in memory
// linear in their number. `starts` are the problem's runs of twins.
std::unique_ptr<Gradient> make_screened_gradient(const Problem& problem, std::vector<Index> starts,
                                                 Monitor& monitor);

}  // namespace sdidkit

#endif
