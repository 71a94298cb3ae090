# Shaw (2025), section 7.4.
method_joint <- function() {
  new_method(
    "Synthetic difference-in-differences with joint weights",
    omega = fitted_weights(paper_ridge), lambda = fitted_weights(function(size) sqrt(size$pre)),
    intercept = FALSE, model = "joint", solver = "exact", traces = TRUE
  )
}
