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
