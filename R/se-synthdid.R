resampling_methods <- c("bootstrap", "jackknife", "placebo")

# The ATT's standard error by synthdid's rules, from replicates that are not kept. NA where the
# method is undefined.
resampled_se <- function(job, blocks, method, replications, aggregate = "cells") {
  resampling <- new_resampling(method, job)
  refit <- function(sampler, count) {
    replicates <- run_replicates(job, blocks, resampling, sampler, count)
    combine_blocks(replicates$estimates, block_shares(job$design, replicates$masses, aggregate))
  }
  alone <- length(resampling$treated) == 1
  one_donor <- any(vapply(blocks, function(block) sum(block$omega != 0) == 1, NA))
  if (method == "placebo") {
    obstacle <- placebo_obstacle(resampling, "unit")
    if (!is.null(obstacle)) fail("design", obstacle, "Use the bootstrap or the jackknife.")
  } else if (alone || (method == "jackknife" && one_donor)) {
    return(NA_real_)
  }
  values <- if (alone && donor_order_is_immaterial(job)) {
    shared_placebos(refit, resampling, replications)
  } else {
    refit(
      new_sampler(resampling),
      if (method == "jackknife") cluster_count(resampling) else replications
    )
  }
  replicate_errors(values, method)
}

# The ATT of each sample, as a matrix of one row.
combine_blocks <- function(estimates, shares) rbind(colSums(shares * estimates, na.rm = TRUE))

# With one treated unit, the draws hold no more distinct problems than there are donors.
shared_placebos <- function(refit, resampling, replications) {
  size <- length(resampling$pool)
  drawn <- vapply(seq_len(replications), function(r) sample.int(size)[size], 0L)
  distinct <- unique(drawn)
  in_turn <- new_sampler(resampling, exhaustive = TRUE)
  refit(
    function(numbers) in_turn(distinct[numbers]), length(distinct)
  )[, match(drawn, distinct), drop = FALSE]
}

# Frank-Wolfe breaks ties by position, so the order drawn matters if donors have parallel pre paths.
# A user's `sparsify` may look at positions too.
donor_order_is_immaterial <- function(job) {
  pre <- job$panel$Y[block_donors(job$panel, job$design, 1), block_pre(job$design, 1), drop = FALSE]
  signature <- (pre - pre[, 1]) %*% sqrt(seq_len(ncol(pre)) + pi)
  !is.function(job$estimator$sparsify) && !anyDuplicated(signif(c(signature), 10))
}
