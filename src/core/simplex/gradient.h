#ifndef SDIDKIT_CORE_SIMPLEX_GRADIENT_H
#define SDIDKIT_CORE_SIMPLEX_GRADIENT_H

#include <memory>

#include "simplex/problem.h"

namespace sdidkit {

// Follows the smallest entry of the gradient Hz while Frank-Wolfe adds to one weight at a time.
class Gradient {
 public:
  Gradient() = default;
  Gradient(const Gradient&) = delete;
  Gradient& operator=(const Gradient&) = delete;
  virtual ~Gradient() = default;

  virtual Vertex reset(const Vector& z, const Vector& residual) = 0;
  // The weights are now scale * z.
  virtual Vertex add(Index vertex, double amount, double scale) = 0;
};

// Cached Gram columns up to kArgminLimit distinct vertices, which caps the cache at 32 MB. Beyond
// that, safe screening, in memory linear in the vertices. Both find the same vertex.
std::unique_ptr<Gradient> make_gradient(const Problem& problem, Monitor& monitor);

}  // namespace sdidkit

#endif
