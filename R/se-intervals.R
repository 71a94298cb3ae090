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

# Draws of the largest |z| among normal estimates with the replicates' correlation. The seed is
# fixed, so that the same fit always gives the same bands.
largest_z_draws <- function(values, method, draws = 10000) {
  deviations <- scaled_deviations(values, method)
  root <- deviations / sqrt(rowSums(deviations^2))
  if (ncol(root) > nrow(root)) {
    # The symmetric root is unique, where eigenvectors alone are not.
    parts <- eigen(tcrossprod(root), symmetric = TRUE)
    root <- parts$vectors %*% (sqrt(pmax(parts$values, 0)) * t(parts$vectors))
  }
  with_seed(1, kind = "Mersenne-Twister", normal.kind = "Inversion", unlist(lapply(
    1:10,
    function(batch) {
      z <- abs(matrix(stats::rnorm(draws / 10 * ncol(root)), ncol = ncol(root)) %*% t(root))
      z[cbind(seq_len(nrow(z)), max.col(z, "first"))]
    }
  )))
}

# Rows with an error that is more than rounding. A gap is exactly zero in a period that has all the
# time weight.
varying_rows <- function(se) which(se > 1e-8 * max(0, se, na.rm = TRUE))

uniform_critical <- function(values, se, method, level) {
  pointwise <- stats::qnorm((1 + level) / 2)
  rows <- varying_rows(se)
  if (length(rows) < 2) {
    return(pointwise)
  }
  max(pointwise, stats::quantile(largest_z_draws(values[rows, , drop = FALSE], method), level))
}
