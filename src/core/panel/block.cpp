#include "panel/block.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace sdidkit {
namespace {

double weighted_sum(const double* column, const std::vector<int>& rows, const Vector& weights) {
  // Four sums, so that an addition does not wait for the last.
  std::array<double, 4> sums{};
  Index i = 0;
  for (; i + 4 <= weights.size(); i += 4) {
    sums[0] += weights[i] * column[rows[i]];
    sums[1] += weights[i + 1] * column[rows[i + 1]];
    sums[2] += weights[i + 2] * column[rows[i + 2]];
    sums[3] += weights[i + 3] * column[rows[i + 3]];
  }
  for (; i < weights.size(); ++i) sums[0] += weights[i] * column[rows[i]];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// Data without noise leave only rounding error in C, which must not decide the weights.
void drop_rounding_error(Problem& problem, double magnitude) {
  const double limit = 16 * std::numeric_limits<double>::epsilon() * magnitude;
  const double* begin = problem.columns.data();
  const auto is_rounding = [limit](double entry) { return std::abs(entry) <= limit; };
  if (!std::all_of(begin, begin + problem.columns.size(), is_rounding)) return;
  problem.columns.setZero();
  problem.norms.setZero();
}

// Turns the filled A and b into C. The target is subtracted first, while it is still exact.
void subtract_target(Problem& problem, Index first, Index count, bool intercept) {
  for (Index j = first; j < first + count; ++j) {
    problem.norms[j] = std::sqrt(kernels().subtract(
        problem.columns.col(j).data(), problem.target.data(), problem.rows, intercept));
  }
}

void finish(Problem& problem, bool intercept) {
  auto target = problem.target.head(problem.rows);
  drop_rounding_error(problem, target.cwiseAbs().maxCoeff());
  if (intercept) target.array() -= target.mean();
}

double ridge_of(Index rows, double zeta) { return static_cast<double>(rows) * square(zeta); }

}  // namespace

Block::Block(const Panel& panel, const BlockRule& rule, const Sample& sample) : rule(rule) {
  donors.reserve(sample.size());
  for (const Member& member : sample) {
    if (rule.treats(panel, member.role)) {
      treated.push_back(member.row);
      roles.push_back(member.role);
    } else if (rule.admits_donor(panel, member.role)) {
      donors.push_back(member.row);
    }
  }
  shares.resize(static_cast<Index>(roles.size()));
  for (Index i = 0; i < shares.size(); ++i) shares[i] = panel.weight[roles[i]];
  mass = shares.sum();
  shares /= mass;
}

Problem omega_problem(const MatrixView& values, const Block& block, double zeta, bool intercept) {
  const Span pre = block.rule.pre;
  Problem problem(pre.count, block.donor_count(), ridge_of(pre.count, zeta));
  for (Index t = 0; t < pre.count; ++t) {
    problem.target[t] = weighted_sum(values.col(pre.first + t).data(), block.treated, block.shares);
  }
  // Transposes a batch of donors at a time, so that each batch is finished while in the cache.
  constexpr Index kBatch = 64;
  for (Index first = 0; first < problem.size(); first += kBatch) {
    const Index count = std::min(kBatch, problem.size() - first);
    for (Index t = 0; t < pre.count; ++t) {
      const double* column = values.col(pre.first + t).data();
      for (Index j = first; j < first + count; ++j) problem.columns(t, j) = column[block.donors[j]];
    }
    subtract_target(problem, first, count, intercept);
  }
  finish(problem, intercept);
  return problem;
}

Problem lambda_problem(const MatrixView& values, const Block& block, double zeta, bool intercept) {
  const BlockRule& rule = block.rule;
  const Index m = block.donor_count();
  Problem problem(m, rule.pre.count, ridge_of(m, zeta));
  for (Index t = 0; t < rule.post.count; ++t) {
    const double* column = values.col(rule.post.first + t).data();
    for (Index i = 0; i < m; ++i) problem.target[i] += column[block.donors[i]];
  }
  problem.target /= static_cast<double>(rule.post.count);
  for (Index t = 0; t < rule.pre.count; ++t) {
    const double* column = values.col(rule.pre.first + t).data();
    for (Index i = 0; i < m; ++i) problem.columns(i, t) = column[block.donors[i]];
    subtract_target(problem, t, 1, intercept);
  }
  finish(problem, intercept);
  return problem;
}

double noise_level(const MatrixView& values, const Block& block) {
  const Span pre = block.rule.pre;
  const auto count = static_cast<double>(block.donor_count() * (pre.count - 1));
  if (count < 2) return std::numeric_limits<double>::quiet_NaN();
  double mean = 0;  // the differences telescope
  for (const int i : block.donors)
    mean += values(i, pre.first + pre.count - 1) - values(i, pre.first);
  mean /= count;
  double squares = 0;
  for (Index t = pre.first + 1; t < pre.first + pre.count; ++t) {
    double sum = 0;
    for (const int i : block.donors) sum += square(values(i, t) - values(i, t - 1) - mean);
    squares += sum;
  }
  return std::sqrt(squares / (count - 1));
}

Vector weighted_path(const Panel& panel, const Vector& beta, const BlockRule& rule,
                     const std::vector<int>& rows, const Vector& weights) {
  // Most donors of a large panel have no weight, and their rows need not be read.
  const Index count = (weights.array() != 0).count();
  Vector used_weights(count);
  std::vector<int> used(count);
  for (Index i = 0, k = 0; k < count; ++i) {
    used_weights[k] = weights[i];
    used[k] = rows[i];
    k += static_cast<Index>(weights[i] != 0);
  }
  Vector path = Vector::Zero(rule.periods());
  for (Index k = 0; k <= beta.size(); ++k) {
    const double factor = k == 0 ? 1 : -beta[k - 1];
    for (Index t = 0; t < path.size(); ++t) {
      path[t] +=
          factor * weighted_sum(panel.layer(k).col(rule.column(t)).data(), used, used_weights);
    }
  }
  return path;
}

Matrix unit_paths(const Panel& panel, const Vector& beta, const BlockRule& rule,
                  const std::vector<int>& rows) {
  Matrix paths = Matrix::Zero(static_cast<Index>(rows.size()), rule.periods());
  for (Index t = 0; t < paths.cols(); ++t) {
    for (Index k = 0; k <= beta.size(); ++k) {
      const double factor = k == 0 ? 1 : -beta[k - 1];
      const double* column = panel.layer(k).col(rule.column(t)).data();
      for (Index i = 0; i < paths.rows(); ++i) paths(i, t) += factor * column[rows[i]];
    }
  }
  return paths;
}

}  // namespace sdidkit
