#include "resampling/stored.h"

#include "resampling/path_layout.h"

namespace sdidkit {

Matrix mean_effects(const Panel& panel, const Design& design, const StoredReplicates& stored,
                    const Grouping& grouping, const Workers& workers) {
  const PathLayout layout(panel, design, stored.imputed);
  Matrix means(grouping.count, stored.resampling.count());
  parallel_for(means.cols(), workers, [&](Index r, Monitor& monitor) {
    const Sample sample = stored.resampling.sample(r);
    Vector sums = Vector::Zero(grouping.count + 1);
    Vector weights = Vector::Zero(grouping.count + 1);
    for (Index b = 0; b < grouping.factors.rows(); ++b) {
      if (!(grouping.factors(b, r) > 0)) continue;
      const Block block(panel, design[b], sample);
      BlockFit fit;
      fit.covariates.beta = stored.betas.col(r).segment(b * panel.covariates, panel.covariates);
      layout.read(b, block, stored.paths.col(r).data(), fit);
      const Matrix effects = block_effects(panel, block, fit);
      for (Index i = 0; i < effects.rows(); ++i) {
        const auto groups = grouping.groups[b].row(layout.position(b, block.roles[i]));
        const double weight = grouping.factors(b, r) * panel.weight[block.roles[i]];
        for (Index t = 0; t < effects.cols(); ++t) {
          sums[groups[t]] += weight * effects(i, t);
          weights[groups[t]] += weight;
        }
      }
      monitor.spend(effects.size() * (panel.covariates + 4));
    }
    means.col(r) = sums.tail(grouping.count).cwiseQuotient(weights.tail(grouping.count));
  });
  return means;
}

}  // namespace sdidkit
