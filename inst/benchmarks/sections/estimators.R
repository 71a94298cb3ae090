# The other estimators, beside the packages that offer them.

sections$completion <- function() {
  for (name in names(panels)[1:2]) {
    Y <- panels[[name]]$Y
    data <- as_long(panels[[name]])
    treated <- matrix(data$treated, nrow(Y))
    ours <- timed(coef(sdid(y ~ treated | unit + time, data, method = "mc", se = "none", seed = 1)))
    theirs <- peer("MCPanel", timed({
      fitted <- MCPanel::mcnnm_cv(Y, 1 - treated, num_lam_L = 20, num_folds = 5)
      mean((Y - fitted$L - outer(c(fitted$u), c(fitted$v), "+"))[treated == 1])
    }))
    record(
      paste("matrix completion,", name), ours, "MCPanel", theirs,
      difference(ours$value, theirs$value)
    )
  }
}

sections$augmented <- function() {
  data <- as_long(panels[["Proposition 99"]])
  ours <- timed({
    fit <- sdid(y ~ treated | unit + time, data, method = "sc_augmented", se = "none")
    sdid_conformal(fit, 0.9)
    coef(fit)
  })
  # augsynth confuses columns named `unit` and `time` with its own arguments.
  renamed <- stats::setNames(data, c("market", "year", "y", "treated"))
  theirs <- peer("augsynth", timed(suppressMessages({
    columns <- lapply(c("market", "year"), as.name)
    fitted <- do.call(
      augsynth::augsynth, c(y ~ treated, columns, list(renamed, progfunc = "Ridge", scm = TRUE))
    )
    summary(fitted, alpha = 0.1)$average_att$Estimate
  })))
  record(
    "augmented fit and conformal intervals, Proposition 99", ours, "augsynth", theirs,
    difference(ours$value, theirs$value)
  )
}

sections$trop <- function() {
  sizes <- c(panels[c("CPS", "PENN")], list(factor_panel(990, 10, 30, 10)))
  for (panel in sizes) {
    data <- as_long(panel)
    tuned <- function(method) {
      suppressWarnings(sdid(y ~ treated | unit + time, data, method = method, se = "none", seed = 1))
    }
    record_cost(
      paste("tuned TROP,", size_text(nrow(panel$Y))), timed(tuned("trop")), "matrix completion",
      timed(tuned("mc"))
    )
  }
}
