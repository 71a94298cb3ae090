# The ATT's spread by synthdid's rules, which the matrix interface and simulation studies follow:
# placebos are always drawn at random, and an undefined error is NA, with the reason in `undefined`.
synthdid_spread <- function(fit, method, replications) {
  se <- se_table[[method]]
  fit <- with_parts(fit, inference = list(method = method))
  if (!resamples(se)) {
    return(att_spread(fit))
  }
  plan <- se$screen(fit, new_plan(method, job_of(fit), as_synthdid = TRUE))
  undefined <- se$undefined(fit, plan)
  if (is.null(undefined)) fit <- with_replicates(fit, plan, replications, se$pivotal)
  c(att_spread(fit), undefined = undefined)
}

estimate_spread <- function(estimate, method, replications = 200) {
  check_replications(replications)
  settings <- list(method = formals(sdid)$method, aggregate = "cells")
  fit <- new_fit_store(NULL, settings, estimate_job(estimate), NULL)
  note_if_slow(job_of(fit), refit_count(list(method = method), replications))
  block <- attr(estimate, "weights")
  if (se_table[[method]]$pivotal) {
    block$synthetic <- estimate_paths(estimate)$synthetic
    block$mass <- estimate_dimensions(estimate)[["N1"]]
  }
  synthdid_spread(with_parts(fit, blocks = list(block)), method, replications)
}
