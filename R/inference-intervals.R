# broom's columns for estimates that are normal about their targets.
normal_inference <- function(estimate, se, level, critical = stats::qnorm((1 + level) / 2)) {
  estimate <- unname(estimate)
  statistic <- ifelse(se > 0, estimate / se, NA_real_)
  data.frame(
    estimate = estimate, std.error = se, statistic = statistic,
    p.value = 2 * stats::pnorm(-abs(statistic)),
    conf.low = estimate - critical * se, conf.high = estimate + critical * se,
    row.names = NULL
  )
}

# The layout of confint().
interval_matrix <- function(table, terms, level) {
  tails <- format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3)
  matrix(c(table$conf.low, table$conf.high), ncol = 2, dimnames = list(terms, paste(tails, "%")))
}
