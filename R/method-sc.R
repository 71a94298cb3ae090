# Abadie, Diamond and Hainmueller (2010), on the outcome alone.
method_sc <- function(title = "Synthetic control", eta = negligible_ridge) {
  new_method(
    title,
    omega = fitted_weights(eta), lambda = no_weights(), intercept = FALSE,
    doubted = sparse_weight_doubts(), synthdid = "sc_estimate"
  )
}

method_sc_ridge <- function() method_sc("Ridge synthetic control", paper_ridge)

# The jackknife holds the weights fixed, so it needs them spread over many donors.
sparse_weight_doubts <- function() {
  c(jackknife = "The jackknife is unreliable for synthetic control weights.")
}
