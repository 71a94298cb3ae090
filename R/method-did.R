method_did <- function() {
  new_method(
    "Difference-in-differences",
    omega = uniform_weights(), lambda = uniform_weights(), intercept = TRUE,
    synthdid = "did_estimate"
  )
}
