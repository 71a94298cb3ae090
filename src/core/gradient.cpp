#include "gradient.h"

#include <algorithm>
#include <limits>
#include <vector>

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

  Vertex add(Index vertex, double amount) override {
    if (cached_[vertex] == nullptr) cache(vertex);
    return add_and_argmin_(values_, cached_[vertex], amount, padded_);
  }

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

// Keeps the residual r and the products C'a with an earlier residual a, the anchor. With
// r = ka + e, Cauchy-Schwarz gives c'r >= k c'a - |c||e|, so only the vertices whose bound is below
// the best value so far need their product with r.
class ScreenedGradient final : public Gradient {
 public:
  ScreenedGradient(const Problem& problem, Monitor& monitor)
      : problem_(problem), monitor_(monitor), values_(kBatch), candidates_(kBatch) {}

  Vertex reset(const Vector& z, const Vector& residual) override {
    penalty_ = problem_.ridge * z;
    residual_ = residual;
    return move_anchor();
  }

  Vertex add(Index vertex, double amount) override {
    penalty_[vertex] += problem_.ridge * amount;
    residual_ += amount * problem_.columns.col(vertex);
    return evaluated_ > kPassesPerAnchor * problem_.size() ? move_anchor() : screen();
  }

 private:
  static constexpr Index kPassesPerAnchor = 2;
  static constexpr Index kBatch = 512;

  Vertex move_anchor() {
    anchor_ = residual_;
    products_ = problem_.dots(anchor_);
    evaluated_ = 0;
    monitor_.spend(problem_.columns.size());
    return argmin(products_ + penalty_);
  }

  // Lowers `best` to the least of the first `count` candidates, which are in rising order.
  void evaluate(Index count, Vertex& best) {
    Columns columns = problem_.view();
    columns.count = count;
    columns.chosen = candidates_.data();
    kernels().dots(columns, residual_.data(), values_.data());
    for (Index k = 0; k < count; ++k) {
      const Index j = candidates_[k];
      const double value = values_[k] + penalty_[j];
      if (value < best.value || (value == best.value && j < best.index)) best = {j, value};
    }
    evaluated_ += count;
    monitor_.spend(count * problem_.rows);
  }

  Vertex screen() {
    const double length = anchor_.squaredNorm();
    const double along = length > 0 ? anchor_.dot(residual_) / length : 0;
    // The margin covers the rounding of the products.
    const double radius = (residual_ - along * anchor_).norm() + 1e-12 * residual_.norm();
    Vertex best{0, std::numeric_limits<double>::infinity()};
    // A small first batch finds a value to screen against, and each later batch tightens it.
    for (Index first = 0; first < problem_.size();) {
      const Index size = std::min(first == 0 ? kBatch / 8 : kBatch, problem_.size() - first);
      values_.head(size) = along * products_.segment(first, size) + penalty_.segment(first, size) -
                           radius * problem_.norms.segment(first, size);
      Index count = 0;
      for (Index k = 0; k < size; ++k) {
        candidates_[count] = first + k;
        count += static_cast<Index>(values_[k] <= best.value);
      }
      evaluate(count, best);
      first += size;
    }
    monitor_.spend(problem_.size());
    return best;
  }

  const Problem& problem_;
  Monitor& monitor_;
  Vector residual_, anchor_, products_, penalty_, values_;
  std::vector<Index> candidates_;
  Index evaluated_ = 0;
};

}  // namespace

std::unique_ptr<Gradient> make_gradient(const Problem& problem, Monitor& monitor) {
  if (problem.size() <= kArgminLimit) return std::make_unique<CachedGradient>(problem, monitor);
  return std::make_unique<ScreenedGradient>(problem, monitor);
}

}  // namespace sdidkit
