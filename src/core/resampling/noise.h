#ifndef SDIDKIT_CORE_RESAMPLING_NOISE_H
#define SDIDKIT_CORE_RESAMPLING_NOISE_H

#include <vector>

#include "resampling/stored.h"

namespace sdidkit {

// How noisy a fit's treated units were before treatment, from two series over those periods: their
// `fitted` gap to the synthetic control, and their `plain` gap to the controls' mean.
//
// It is the geometric mean of the first's standard deviation and the second's root mean squared
// step. The weights were chosen to shrink the first, and with many donors can make it zero, so it
// counts as at least a quarter of that step. Effects `in_sample` have been shrunk alike, so they
// take the fitted gap's steps too.
//
// Unless the estimator `removes_level`, the fitted gap's mean adds to the noise. It counts double,
// as it carries whole into an estimate, where about half of the rest averages out.
double gap_noise(const Vector& fitted, const Vector& plain, bool in_sample, bool removes_level);

// That noise for each group in each replicate, or NaN where the sample has none of its cells. Units
// weigh as they do in the group's mean effect. Blocks with different pre periods count as
// independent. `controls` are the rows of the plain mean, less any that a replicate treats.
Matrix group_noise(const Panel& panel, const Design& design, const StoredReplicates& stored,
                   const Grouping& grouping, const std::vector<int>& controls,
                   const Workers& workers);

}  // namespace sdidkit

#endif
