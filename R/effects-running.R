# Effects that accumulate over time.

running_effects <- function(effects, runs, weights) {
  effects$estimate <- running_means(effects$estimate, runs, weights)
  effects$values <- running_means(effects$values, runs, weights)
  effects$lone <- c(running_means(cbind(1 * effects$lone), runs)) > 1 - 1e-9
  effects
}

# Each row along a run as one group of all the cells so far, so that the last is the whole run's.
pooled_effects <- function(effects, fit, cells, grouping) {
  for (k in seq_len(max(lengths(grouping$runs)))[-1]) {
    runs <- lapply(Filter(function(rows) length(rows) >= k, grouping$runs), utils::head, k)
    run_of_cell <- rep(seq_along(runs), each = k)[match(grouping$group, unlist(runs))]
    pooled <- mean_effects(fit, cells, replace(run_of_cell, is.na(run_of_cell), 0L))
    rows <- vapply(runs, `[`, 0, k)
    effects$estimate[rows] <- pooled$estimate
    effects$values[rows, ] <- pooled$values
    effects$lone[rows] <- pooled$lone
  }
  effects
}

# `runs` lists rows in the order of time.
running_means <- function(values, runs, weights = NULL) {
  for (rows in runs) {
    weight <- weights[rows] %||% rep(1, length(rows))
    share <- weight / cumsum(weight)
    for (k in seq_along(rows)[-1]) {
      values[rows[k], ] <- share[k] * values[rows[k], ] + (1 - share[k]) * values[rows[k - 1], ]
    }
  }
  values
}

running_sums <- function(sums, runs) {
  running <- list(count = cumsum, observed = cumsum, lowest = cummin, highest = cummax)
  for (name in names(sums)) {
    for (rows in runs) sums[[name]][rows] <- running[[name]](sums[[name]][rows])
  }
  sums
}
