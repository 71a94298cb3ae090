# Algorithm 1 of Arkhangelsky et al. (2021).
method_sdid <- function() {
  new_method(
    "Synthetic difference-in-differences",
    omega = fitted_weights(paper_ridge), lambda = fitted_weights(negligible_ridge), intercept = TRUE
  )
}
