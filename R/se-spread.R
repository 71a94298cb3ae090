with_replicates <- function(fit, plan) {
  fit <- with_parts(fit, inference = list(method = plan$method, count = 0, exhaustive = FALSE))
  if (plan$method == "none") {
    return(fit)
  }
  if (plan$method == "jackknife") check_jackknife_weights(fit)
  exhaustive <- plan$method == "placebo" && length(plan$treated) == 1
  count <- if (plan$method == "jackknife") {
    cluster_count(plan)
  } else if (exhaustive) {
    length(plan$pool)
  } else {
    settings_of(fit)$replications
  }
  check_storage(fit, plan, count)
  replicates <- run_replicates(
    job_of(fit), blocks_of(fit), plan, new_sampler(plan, exhaustive), count,
    keep_paths = TRUE
  )
  inference <- list(method = plan$method, count = count, exhaustive = exhaustive)
  fit <- with_parts(fit, inference = inference, replicates = replicates)
  if (covariate_count(panel_of(fit)) > 0) fit <- with_parts(fit, beta_errors = beta_errors(fit))
  if (settings_of(fit)$aggregate == "precision") {
    errors <- replicate_errors(replicates_of(fit)$estimates, plan$method)
    if (!isTRUE(all(errors > 0))) {
      fail("design", "A block has no variance, so it has no precision.", "Use another `aggregate`.")
    }
    fit <- with_parts(fit, precision = (min(errors) / errors)^2)
  }
  fit
}

check_jackknife_weights <- function(fit) {
  carriers <- unlist(each_block(fit, function(parts, block, b) {
    length(unique(input_of(fit)$cluster[parts$donors[block$omega > 0]]))
  }))
  if (any(carriers < 2)) {
    fail("design", sprintf(
      "The jackknife is undefined: one control %s has all the weight in %s.", resampled_noun(fit),
      listed(block_labels(fit)[carriers < 2])
    ), "Use `se = \"bootstrap\"`.")
  }
  for (doubt in method_doubt(fit)) caution("inference", doubt, "Use another `se`.")
}

# Why the fit's inference is unreliable for its estimator, or nothing.
method_doubt <- function(fit) {
  doubted <- method_of(fit)$doubted
  unname(doubted[names(doubted) == inference_of(fit)$method])
}

check_storage <- function(fit, plan, count) {
  per_block <- function(block) {
    if (method_of(fit)$imputes) length(block$effects) else 2 * length(block$synthetic)
  }
  draws <- if (plan$method == "jackknife") 1 else length(plan$treated)
  if (count * (sum(vapply(blocks_of(fit), per_block, 0)) + draws) > max_cells) {
    fail(
      "limit", sprintf("The replicates would hold over %s numbers.", whole(max_cells)),
      "Use fewer `replications`, or fewer blocks."
    )
  }
}

# A placebo hardly changes the rows that beta comes from, so its replicates say nothing of beta's
# error. A jackknife over at most 200 groups of clusters stands in.
beta_errors <- function(fit) {
  betas <- replicates_of(fit)$betas
  method <- inference_of(fit)$method
  if (method == "placebo") {
    job <- job_of(fit)
    job$estimator[c("solver", "model")] <- list("exact", paper_model)
    method <- "jackknife"
    groups <- new_resampling(method, job, (input_of(fit)$cluster - 1L) %% 200L + 1L)
    betas <- run_replicates(
      job, blocks_of(fit), groups, new_sampler(groups), cluster_count(groups)
    )$betas
  }
  if (settings_of(fit)$adjust != "optimized") {
    # Every block that a sample holds has the same coefficients.
    covariate <- rep_len(seq_len(covariate_count(panel_of(fit))), nrow(betas))
    betas <- rowsum(betas, covariate, na.rm = TRUE) / rowsum(1 * !is.na(betas), covariate)
  }
  unname(replicate_errors(betas, method))
}

# The ATT in each replicate, as a matrix of one row.
att_replicates <- function(fit) {
  if (is.null(replicates_of(fit))) {
    return(matrix(NA_real_))
  }
  combine_blocks(replicates_of(fit)$estimates, fit_shares(fit, replicates_of(fit)$masses))
}

att_error <- function(fit) replicate_errors(att_replicates(fit), inference_of(fit)$method)

# The share of placebos, the real assignment among them, that are at least as extreme.
rank_p_value <- function(observed, placebos) {
  (1 + sum(placebos >= observed * (1 - 1e-10))) / (1 + length(placebos))
}

att_rank_p_value <- function(fit) {
  if (inference_of(fit)$method == "placebo") {
    rank_p_value(abs(att_of(fit)), abs(att_replicates(fit)))
  } else {
    NA_real_
  }
}
