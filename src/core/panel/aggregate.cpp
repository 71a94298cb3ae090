#include "panel/aggregate.h"

#include <algorithm>
#include <cmath>

namespace sdidkit {
namespace {

double known(double value) { return std::isnan(value) ? 0 : value; }

// How much the first donors move from one period to the next, against each other.
double typical_move(const MatrixView& values, const std::vector<int>& donors) {
  std::vector<double> moves{0};
  for (std::size_t j = 1; j < std::min<std::size_t>(donors.size(), 200); ++j) {
    const auto gap = [&](Index t) { return values(donors[j], t) - values(donors[j - 1], t); };
    moves.push_back(known(std::abs(gap(1) - gap(0))));
  }
  const auto middle = moves.begin() + static_cast<Index>(moves.size() / 2);
  std::nth_element(moves.begin(), middle, moves.end());
  return *middle;
}

class Search {
 public:
  Search(const MatrixView& values, const std::vector<int>& donors, bool of_donors)
      : values_(values),
        donors_(donors),
        of_donors_(of_donors),
        count_(static_cast<double>(of_donors ? donors.size() : values.rows())),
        tolerance_(0.005 * typical_move(values, donors)),
        totals_(values.cols()) {}

  // Two periods name the suspects, and the others are read only as far as a suspect holds up.
  std::optional<Aggregate> run() {
    for (const Index t : {Index{0}, values_.cols() / 2}) {
      for (const int row : donors_) {
        for (const Aggregate suspect : {Aggregate{row, false}, Aggregate{row, true}}) {
          if (matches(suspect, t) && holds(suspect)) return suspect;
        }
      }
    }
    return std::nullopt;
  }

 private:
  double total(Index t) {
    std::optional<double>& sum = totals_[t];
    if (sum) return *sum;
    double added = 0;
    if (of_donors_) {
      for (const int row : donors_) added += known(values_(row, t));
    } else {
      for (Index row = 0; row < values_.rows(); ++row) added += known(values_(row, t));
    }
    sum = added;
    return added;
  }

  bool matches(const Aggregate& suspect, Index t) {
    const double value = values_(suspect.row, t);
    if (suspect.is_mean)
      return std::abs(total(t) - count_ * value) < count_ * (tolerance_ - 1e-9 * std::abs(value));
    return std::abs(total(t) - 2 * value) < 2e-3 * std::abs(value);
  }

  bool holds(const Aggregate& suspect) {
    const Index allowed = values_.cols() - std::max<Index>(3, (values_.cols() + 1) / 2);
    Index misses = 0;
    // Among thousands of units, some are near the mean by chance, but not in most periods.
    for (Index t = 0; t < values_.cols() && misses <= allowed; ++t)
      misses += Index{!matches(suspect, t)};
    return misses <= allowed;
  }

  const MatrixView& values_;
  const std::vector<int>& donors_;
  const bool of_donors_;
  const double count_;
  const double tolerance_;
  std::vector<std::optional<double>> totals_;
};

}  // namespace

std::optional<Aggregate> find_aggregate(const MatrixView& values, const std::vector<int>& donors) {
  const std::optional<Aggregate> found = Search(values, donors, false).run();
  return found || donors.size() < 4 ? found : Search(values, donors, true).run();
}

}  // namespace sdidkit
