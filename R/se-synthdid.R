# The ATT's spread by synthdid's rules, which the matrix interface and simulation studies follow:
# placebos are always drawn at random, and an undefined error is NA, with the reason in `undefined`.
synthdid_spread <- function(fit, method, replications) {
  se <- se_table[[method]]
  fit <- with_parts(fit, inference = list(method = method))
  if (!resamples(se)) {
    return(att_spread(fit))
  }
  plan <- new_plan(method, job_of(fit), as_synthdid = TRUE)
  undefined <- se$undefined(fit, plan)
  if (is.null(undefined)) fit <- with_replicates(fit, plan, replications, keep_paths = FALSE)
  c(att_spread(fit), undefined = undefined)
}

estimate_spread <- function(estimate, method, replications = 200) {
  check_replications(replications)
  fit <- new_fit_store(NULL, list(aggregate = "cells"), estimate_job(estimate), NULL)
  synthdid_spread(with_parts(fit, blocks = list(attr(estimate, "weights"))), method, replications)
}
