# Athey, Bayati, Doudchenko, Imbens and Khosravi (2021).
method_mc <- function() {
  new_method(
    "Matrix completion",
    omega = uniform_weights(), lambda = no_weights(), intercept = TRUE,
    model = "completion", solver = "exact", imputes = TRUE, control = "imputed",
    tuning = "mc_penalty", choose_penalties = with_completion_penalty
  )
}

# Sets each block's nuclear-norm penalty, and keeps the cross-validation's errors.
with_completion_penalty <- function(fit) {
  tuning <- settings_of(fit)$tuning
  blocks <- block_count(design_of(fit))
  if (!is.null(tuning$mc_penalty)) {
    return(with_penalties(fit, rep(tuning$mc_penalty, blocks)))
  }
  size <- dim(panel_of(fit)$Y)
  folds <- array(sample(rep_len(seq_len(tuning$mc_folds), prod(size))), size)
  shares <- 1e-3^seq(0, 1, length.out = tuning$mc_grid)
  validation <- validate_penalties(job_of(fit), shares, folds, blocks * tuning$mc_folds)
  best <- vapply(validation, function(grid) grid$penalty[which.min(grid$error)], 0)
  with_penalties(fit, best, validation)
}
