#' Effects by cohort, event time, period, unit or subgroup
#'
#' Averages the treated cells' effects within groups, with the weights that they have in the ATT.
#' Standard errors come from the replicates that the fit stored.
#'
#' Event time 0 is a unit's first treated period. Negative event times are the gaps before
#' treatment, and appear only when `by` has `"event_time"` or `"elapsed"`. A subgroup is compared with its block's
#' synthetic control, which is not fitted again.
#'
#' The bootstrap and the jackknife cannot see the noise of a group with one treated unit (or
#' cluster), so its standard error is `NA`. The placebos give one, and `"scaled"` fits it to
#' each group's own noise.
#'
#' @param fit A fit from [sdid()].
#' @param by A character vector of any of `"cohort"`, `"event_time"`, `"period"`, `"unit"`,
#'   `"elapsed"`, `"phase"` and columns of the data that are constant within units. `NULL` gives the
#'   ATT. `"elapsed"` is the time since adoption in the time column's units (days for dates, months
#'   for months), for uneven periods. `"phase"` is during, then after, a treatment that ended. A
#'   column named `elapsed` or `phase` wins, and the other four words keep their meaning.
#' @param cumulative Logical. Whether to replace each effect after treatment by the plain mean of
#'   the effects up to it, along event time or else period.
#' @param bins `NULL`, or groups of event times (or else periods): a numeric vector of the values at
#'   which a new bin starts, or a list of ranges such as `list(early = 0:2, late = c(3, Inf))`,
#'   which leaves out the rest.
#' @param level A number: the confidence level. `NULL` takes the fit's.
#' @param uniform Logical. Whether the intervals should cover all rows at once. They then use the
#'   distribution of the largest absolute statistic. The p-values stay pointwise.
#' @return A data frame of the `by` columns, then `estimate`, `std.error`, `statistic`, `p.value`,
#'   `conf.low` and `conf.high`. `vcov(fit, by = )` gives the rows' covariance matrix.
#' @examples
#' fit <- sdid(log(homicide) ~ law | state + year, castle_doctrine, window = c(-5, 3), seed = 1)
#' sdid_effects(fit, by = "event_time", uniform = TRUE)
#' sdid_effects(fit, by = "event_time", bins = list(early = 0:1, late = 2:3))
#' sdid_effects(fit, by = "region")
#' @export
sdid_effects <- function(fit, by = NULL, cumulative = FALSE, bins = NULL, level = NULL,
                         uniform = FALSE) {
  if (inherits(fit, "sdidkit_fits")) {
    return(by_outcome(fit, sdid_effects, by, cumulative, bins, level, uniform))
  }
  check_fit(fit)
  level <- level %||% settings_of(fit)$level
  check_level(level)
  check_flag(uniform)
  effects <- group_effects(fit, by, cumulative, bins)
  if (any(effects$lone)) {
    note(
      "No standard error for", counted(sum(effects$lone), "row"), "with one treated",
      paste0(resampled_noun(fit), "."),
      "`se = \"scaled\"` gives one."
    )
  }
  if ("event_time" %in% by && !"cohort" %in% by) warn_of_mixed_lags(fit)
  if (!all(by %in% c("event_time", "period", "elapsed", "phase", input_of(fit)$keys[2]))) warn_of_noisy_rows(fit, effects)
  spread <- effects$spread
  critical <- if (uniform) uniform_critical(spread, level) else critical_value(level, spread$df)
  cbind(effects$keys, inference_table(effects$estimate, spread, level, critical))
}

# The groups' `keys`, `estimate` and `spread`, which are too `lone` to have a standard error, and the
# cells' `groups` as the core takes them.
group_effects <- function(fit, by, cumulative = FALSE, bins = NULL) {
  check_flag(cumulative)
  cells <- treated_cells(fit)
  grouping <- group_cells(fit, cells, by, bins, cumulative)
  estimate <- group_means(cells$effect, cells$weight, grouping$group)
  lone <- misses_lone_units(fit) & in_one_cluster(clusters_of(fit)[cells$unit], grouping$group)
  values <- estimate * NA
  groups <- NULL
  if (!is.null(replicates_of(fit)) && !all(lone)) {
    groups <- groups_by_block(fit, cells, grouping$group)
    values <- se_of(fit)$rescale(fit, group_statistics(fit, replicates_of(fit), groups), groups)
  }
  if (cumulative) {
    estimate <- running_means(estimate, grouping$runs)
    values <- running_means(values, grouping$runs)
    lone <- c(running_means(cbind(1 * lone), grouping$runs)) == 1
  }
  values[lone, ] <- NA
  list(
    keys = grouping$keys, estimate = c(estimate), spread = new_spread(fit, values), lone = lone,
    groups = groups
  )
}

groups_by_block <- function(fit, cells, group) {
  rows <- each_block(fit, function(parts, ...) length(parts$treated))
  Map(matrix, split(group, cells$block), rows)
}

# A column with a row for each group. Group zero is left out.
group_means <- function(values, weights, group) {
  sums <- rowsum(cbind(weights * values, weights)[group > 0, , drop = FALSE], group[group > 0])
  unname(sums[, 1, drop = FALSE] / sums[, 2])
}

in_one_cluster <- function(cluster, group) {
  first <- cluster[match(group, group)]
  tabulate(group[cluster != first], max(group)) == 0
}

# Every treated unit and period of every block, block by block and then column by column.
treated_cells <- function(fit) {
  factors <- cell_factors(
    design_of(fit), block_values(blocks_of(fit), "mass"), settings_of(fit)$aggregate, precision_of(fit)
  )
  pieces <- each_block(fit, function(parts, block, b) {
    unit <- rep(parts$treated, length(parts$columns))
    list(
      block = rep(b, length(unit)), unit = unit,
      column = rep(parts$columns, each = length(parts$treated)),
      omitted = c(omitted_cells(panel_of(fit), parts$treated, parts$columns)),
      effect = c(block$effects), weight = factors[b] * panel_of(fit)$weight[unit]
    )
  })
  cells <- lapply(rlang::set_names(names(pieces[[1]])), function(name) {
    unlist(lapply(pieces, `[[`, name))
  })
  cells$event_time <- cells$column - panel_of(fit)$untreated[cells$unit] - 1L
  cells
}

# `runs` lists rows in the order of time.
running_means <- function(values, runs) {
  for (rows in runs) {
    for (k in seq_along(rows)[-1]) {
      values[rows[k], ] <- (values[rows[k], ] + (k - 1) * values[rows[k - 1], ]) / k
    }
  }
  values
}
