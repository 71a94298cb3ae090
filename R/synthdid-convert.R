#' Move estimates between sdidkit and synthdid
#'
#' sdidkit's estimates have the classes `sdidkit_estimate` and `synthdid_estimate`, with methods on
#' the first alone. So when both packages are loaded, each one's objects use its own methods.
#' sdidkit's functions accept synthdid's estimates as they are.
#'
#' `as_sdidkit()` adopts one of synthdid's estimates, so that `vcov()` and `plot()` use sdidkit.
#' `as_synthdid()` gives the matrix interface's object for an estimate, or for a block of a fit from
#' [sdid()].
#'
#' @param x An estimate from either package. For `as_synthdid()`, also a fit from [sdid()].
#' @param plain Logical. Whether to drop sdidkit's class, for the synthdid functions that insist on
#'   a single class.
#' @param block A whole number or a label (string): which block of the fit. It may be `NULL` if
#'   there is only one.
#' @return An estimate, as from [synthdid_estimate()].
#' @examples
#' setup <- panel.matrices(california_prop99)
#' plain <- as_synthdid(synthdid_estimate(setup$Y, setup$N0, setup$T0), plain = TRUE)
#' class(plain)
#' as_sdidkit(plain)
#' @export
as_sdidkit <- function(x) {
  setup <- attr(x, "setup")
  if (!inherits(x, "synthdid_estimate") || !is.list(setup) || length(x) != 1) {
    fail(
      "argument", sprintf("Expected an estimate from `synthdid_estimate()`, not %s.", described(x)),
      if (inherits(x, "sdidkit_fit")) "`as_synthdid()` converts a fit from `sdid()`."
    )
  }
  if (is.null(attr(x, "sdidkit"))) {
    attr(x, "setup") <- read_setup(setup$Y, setup$N0, setup$T0, setup$X)
    check_opts(attr(x, "opts"))
    attr(x, "sdidkit") <- list(format = format_version, solver = "frank_wolfe", sparsify = TRUE)
  }
  check_format(attr(x, "sdidkit")$format)
  class(x) <- c("sdidkit_estimate", "synthdid_estimate")
  x
}

#' @rdname as_sdidkit
#' @export
as_synthdid <- function(x, plain = FALSE, block = NULL) {
  check_flag(plain)
  if (inherits(x, c("sdidkit_fit", "sdidkit_fits"))) {
    x <- block_estimate(x, block)
  } else if (!is.null(block)) {
    check_count(block, 1, 1)
  }
  x <- as_sdidkit(x)
  if (plain) class(x) <- "synthdid_estimate"
  x
}

# One estimate or a list of them, as a named list.
as_estimates <- function(estimates) {
  if (!is.list(estimates) || is.object(estimates) || length(estimates) == 0) {
    estimates <- list(estimates)
  }
  names <- rlang::names2(estimates)
  names[!nzchar(names)] <- paste("estimate", which(!nzchar(names)))
  rlang::set_names(lapply(estimates, as_sdidkit), make.unique(names, sep = " "))
}

# The outcomes less the covariates' part, with names on both sides.
adjusted_outcomes <- function(estimate) {
  setup <- attr(estimate, "setup")
  Y <- block_outcomes(setup, TRUE, TRUE, attr(estimate, "weights")$beta)
  dimnames(Y) <- outcome_names(estimate)
  Y
}

outcome_names <- function(estimate) {
  Y <- attr(estimate, "setup")$Y
  list(
    rownames(Y) %||% as.character(seq_len(nrow(Y))), colnames(Y) %||% as.character(seq_len(ncol(Y)))
  )
}

# The treated mean and the synthetic control in every period, the lambda-weighted gap between them
# before treatment, and the outcomes that they come from.
estimate_paths <- function(estimate) {
  setup <- attr(estimate, "setup")
  weights <- attr(estimate, "weights")
  Y <- adjusted_outcomes(estimate)
  controls <- seq_len(setup$N0)
  treated <- unname(colMeans(Y[-controls, , drop = FALSE]))
  synthetic <- as.vector(c(weights$omega) %*% Y[controls, , drop = FALSE])
  offset <- sum(weights$lambda * (treated - synthetic)[seq_len(setup$T0)])
  list(Y = Y, treated = treated, synthetic = synthetic, offset = offset)
}
