# Doudchenko and Imbens (2016), and Ferman and Pinto (2021).
method_difp <- function() {
  new_method(
    "Synthetic control with an intercept",
    omega = fitted_weights(negligible_ridge), lambda = uniform_weights(), intercept = TRUE,
    doubted = sparse_weight_doubts()
  )
}

method_difp_ridge <- function() {
  new_method(
    "Ridge synthetic control with an intercept",
    omega = fitted_weights(paper_ridge), lambda = uniform_weights(), intercept = TRUE
  )
}
