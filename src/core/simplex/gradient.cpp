#include "simplex/gradient.h"

#include <algorithm>
#include <limits>
#include <vector>

#include "simplex/screening.h"

namespace sdidkit {
namespace {

// A step adds a multiple of one column of H, which is computed when it is first needed.
class CachedGradient final : public Gradient {
 public:
  CachedGradient(const Problem& problem, Monitor& monitor)
      : problem_(problem),
        monitor_(monitor),
        padded_(round_up(problem.size(), kArgminPadding)),
        storage_(padded_ * (problem.size() + 1) + kArgminPadding),
        values_(cache_line_start(storage_)),
        unused_(values_ + padded_),
        cached_(problem.size(), nullptr) {
    std::fill_n(values_, padded_, std::numeric_limits<double>::infinity());
    // Tall columns would be read from memory once for each vertex. One tiled pass is cheaper.
    if (problem.rows > 4 * problem.size()) cache_all();
  }

  Vertex reset(const Vector& z, const Vector& residual) override {
    const Vector gradient = problem_.dots(residual) + problem_.ridge * z;
    std::copy_n(gradient.data(), gradient.size(), values_);
    return argmin(gradient);
  }

  Vertex add(Index vertex, double amount, double /*scale*/) override {
    if (cached_[vertex] == nullptr) cache(vertex);
    return add_and_argmin_(values_, cached_[vertex], amount, padded_);
  }

  // Adds to one entry, as from the next step on.
  void raise(Index vertex, double amount) { values_[vertex] += amount; }

 private:
  static double* cache_line_start(Vector& storage) {
    void* start = storage.data();
    std::size_t room = storage.size() * sizeof(double);
    return static_cast<double*>(std::align(64, sizeof(double), start, room));
  }

  __attribute__((noinline)) void cache(Index vertex) {
    kernels().dots(problem_.view(), problem_.columns.col(vertex).data(), unused_);
    keep(vertex);
    monitor_.spend(problem_.columns.size());
  }

  void cache_all() {
    const Matrix gram = problem_.gram(monitor_);
    for (Index j = 0; j < gram.cols(); ++j) {
      std::copy_n(gram.col(j).data(), gram.rows(), unused_);
      keep(j);
    }
  }

  void keep(Index vertex) {
    std::fill(unused_ + problem_.size(), unused_ + padded_, 0.0);
    unused_[vertex] += problem_.ridge;
    cached_[vertex] = unused_;
    unused_ += padded_;
  }

  const Problem& problem_;
  Monitor& monitor_;
  const decltype(Kernels::add_and_argmin) add_and_argmin_ = kernels().add_and_argmin;
  const Index padded_;
  Vector storage_;  // the gradient, then the cache; pages that stay unused are never touched
  double* values_;
  double* unused_;
  std::vector<const double*> cached_;
};

Problem first_of_each_run(const Problem& problem, const std::vector<Index>& starts) {
  Problem distinct(problem.rows, static_cast<Index>(starts.size()) - 1, 0);
  for (Index u = 0; u < distinct.size(); ++u)
    distinct.columns.col(u) = problem.columns.col(starts[u]);
  return distinct;
}

bool has_tiny_ridge(const Problem& problem) {
  return problem.ridge < 1e-7 * square(problem.norms.maxCoeff());
}

// A bootstrap sample repeats a third of its donors. Twins differ only in the ridge, so one gradient
// entry serves a run: that of its lightest twin.
class TwinGradient final : public Gradient {
 public:
  TwinGradient(const Problem& problem, std::vector<Index> starts, Monitor& monitor)
      : ridge_(problem.ridge),
        tiny_(has_tiny_ridge(problem)),
        target_(problem.target),
        starts_(std::move(starts)),
        distinct_(first_of_each_run(problem, starts_)),
        target_products_(distinct_.dots(target_)),
        cached_(distinct_, monitor),
        run_(problem.size()),
        lightest_(distinct_.size()) {
    for (Index u = 0; u < distinct_.size(); ++u)
      std::fill(run_.begin() + starts_[u], run_.begin() + starts_[u + 1], u);
  }

  Vertex reset(const Vector& z, const Vector& residual) override {
    z_ = z;
    level_ = target_.dot(residual);
    cached_.reset(Vector::Zero(distinct_.size()), residual);
    for (Index u = 0; u < distinct_.size(); ++u) cached_.raise(u, ridge_ * find_lightest(u));
    return choose_twin(cached_.add(0, 0, 1), 1);
  }

  Vertex add(Index vertex, double amount, double scale) override {
    const Index u = run_[vertex];
    // The run just stepped to is seldom the next. Its ridge can wait, off the critical path.
    Vertex best = cached_.add(u, amount, scale);
    const double before = z_[lightest_[u]];
    z_[vertex] += amount;
    level_ += amount * target_products_[u];
    cached_.raise(u, ridge_ * (find_lightest(u) - before));
    if (best.index == u) best = cached_.add(u, 0, scale);
    return choose_twin(best, scale);
  }

 private:
  // synthdid adds the ridge to A'r, not C'r. Where a tiny ridge is lost in the rounding of that
  // sum, it takes the first twin and not the lightest, and sparsifying carries the choice into the
  // published standard errors. The rounding depends only on the size of A'r, so it can be followed.
  Vertex choose_twin(Vertex run, double scale) const {
    Index best = lightest_[run.index];
    if (tiny_) {
      const double product = scale * (run.value + level_);
      const auto rounded = [&](Index j) { return product + ridge_ * (scale * z_[j]); };
      const double least = rounded(best);
      for (Index j = best - 1; j >= starts_[run.index]; --j) best = rounded(j) <= least ? j : best;
    }
    return {best, run.value};
  }

  // The first three twins are compared without a branch, which the runs' lengths would defeat.
  double find_lightest(Index u) {
    const Index last = starts_[u + 1] - 1;
    Index best = starts_[u];
    double least = z_[best];
    const auto compare = [&](Index j) {
      best += (j - best) * static_cast<Index>(z_[j] < least);
      least = std::min(least, z_[j]);
    };
    compare(std::min(starts_[u] + 1, last));
    compare(std::min(starts_[u] + 2, last));
    for (Index j = starts_[u] + 3; j <= last; ++j) compare(j);
    lightest_[u] = best;
    return least;
  }

  const double ridge_;
  const bool tiny_;
  const Vector& target_;
  const std::vector<Index> starts_;
  const Problem distinct_;
  const Vector target_products_;
  CachedGradient cached_;
  std::vector<Index> run_, lightest_;
  Vector z_;
  double level_ = 0;  // b'r
};

}  // namespace

std::unique_ptr<Gradient> make_gradient(const Problem& problem, Monitor& monitor) {
  std::vector<Index> starts = problem.runs_of_twins();
  const auto distinct = static_cast<Index>(starts.size()) - 1;
  // Dropping only a few entries does not repay the bookkeeping.
  const Index spared = problem.size() - distinct;
  if (distinct <= kArgminLimit && (spared > 64 || (spared > 0 && has_tiny_ridge(problem)))) {
    return std::make_unique<TwinGradient>(problem, std::move(starts), monitor);
  }
  if (problem.size() <= kArgminLimit) return std::make_unique<CachedGradient>(problem, monitor);
  return make_screened_gradient(problem, std::move(starts), monitor);
}

}  // namespace sdidkit
