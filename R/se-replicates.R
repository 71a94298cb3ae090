# Refits the job on the samples that `sampler` draws, starting from the weights of `blocks`. Returns
# the core's matrices, with a column for each replicate (see src/core/resampling/replicates.h).
run_replicates <- function(job, blocks, resampling, sampler, count, keep_paths = FALSE) {
  job <- warm_job(job, blocks)
  job$estimator$refit <- TRUE
  if (resampling$method == "jackknife") {
    job$estimator$omega$update <- job$estimator$lambda$update <- FALSE
  }
  # Draws are made a few million numbers at a time, which bounds their memory.
  per_draw <- if (resampling$method == "jackknife") 1 else cluster_count(resampling)
  batches <- map_chunks(
    count, max(1, 2e6 %/% per_draw), sampler, replicate_batch,
    list(job = job, resampling = resampling, keep_paths = keep_paths), "Replicates"
  )
  joined <- function(name) do.call(cbind, lapply(batches, `[[`, name))
  replicates <- lapply(rlang::set_names(c("estimates", "masses", "betas", "paths")), joined)
  if (keep_paths) replicates$resampling <- treated_resampling(resampling, joined("draws"))
  diverged <- sum(joined("diverged"))
  uncertified <- sum(joined("uncertified"))
  if (diverged > 0) warn_diverged(paste(" in", counted(diverged, "refit")))
  if (uncertified > 0) warn_uncertified(job, uncertified, "refit")
  replicates
}

replicate_batch <- function(draws, progress, job, resampling, keep_paths) {
  batch <- in_core(core_replicate(
    job, c(resampling, list(draws = draws)),
    keep_paths, job_threads(job), progress
  ))
  if (keep_paths) batch$draws <- treated_draws(resampling, draws)
  batch
}

# Each group's mean effect in each stored replicate. src/core/resampling/replicates.h describes the arguments.
mean_effects <- function(job, replicates, groups, factors, imputed) {
  count <- max(vapply(groups, max, 0))
  if (count * ncol(factors) > max_cells) {
    fail(
      "limit", sprintf("The groups' replicates would hold over %s numbers.", whole(max_cells)),
      "Use fewer groups."
    )
  }
  grouping <- list(groups = groups, count = count, factors = factors, imputed = imputed)
  progress <- new_progress("Effects", ncol(factors))
  in_core(core_mean_effects(job$panel, job$design, replicates, grouping, thread_count(), progress))
}

# The covariance of the rows of `values`, whose columns are replicates. A row that some replicates
# lack uses the others. Scaling each row by its own count keeps the matrix semi-definite.
replicate_covariance <- function(values, method) tcrossprod(scaled_deviations(values, method))

replicate_errors <- function(values, method) sqrt(rowSums(scaled_deviations(values, method)^2))

scaled_deviations <- function(values, method) {
  counts <- rowSums(!is.na(values))
  deviations <- values - rowMeans(values, na.rm = TRUE)
  deviations[is.na(deviations)] <- 0
  factors <- if (method == "jackknife") (counts - 1) / counts else 1 / counts
  deviations * sqrt(ifelse(counts < 2, NA, factors))
}
