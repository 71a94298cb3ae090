#' Estimates and intervals of a fit
#'
#' These follow `lm()` and broom, so that modelsummary works on a fit or a list of them. None
#' resamples. On a fit of several outcomes, each gives its results outcome by outcome.
#'
#' `coef()`, `vcov()` and `confint()` are about the ATT, which carries the treatment's name.
#' `tidy()` adds the covariates' coefficients, in their own units: one set, or under `adjust =
#' "optimized"` one for each block. Under placebo inference, their standard errors are from a
#' jackknife.
#'
#' @param object,x A fit from [sdid()].
#' @param by,cumulative,bins As in [sdid_effects()], for the covariance of its rows.
#' @param parm The treatment's name or 1, as the ATT is the only parameter.
#' @param level,conf.level A number: the confidence level. `NULL` takes the fit's.
#' @param type A string: `"normal"`, or `"percentile"` for an interval from the bootstrap's or the
#'   placebo's quantiles.
#' @param conf.int Logical. Whether to add the intervals.
#' @param ... Must be empty, except in `print()`.
#' @return `glance()` gives one row: the design's sizes, the methods, the root mean squared gap
#'   before treatment (`rmspe`) and, under placebo inference, the rank p-value (`p.rank`). `nobs()`
#'   counts the cells in any block. `summary()` gives a list of `coefficients`, `blocks` and
#'   `convergence` tables.
#' @examples
#' fit <- sdid(log(homicide) ~ law + poverty | state + year, castle_doctrine, seed = 1)
#' confint(fit, type = "percentile")
#' tidy(fit)
#' glance(fit)
#' @name sdidkit_fit
NULL

#' @rdname sdidkit_fit
#' @export
coef.sdidkit_fit <- function(object, ...) {
  check_no_dots(...)
  check_fit(object)
  rlang::set_names(object$estimate, object$input$treatment)
}

#' @rdname sdidkit_fit
#' @export
vcov.sdidkit_fit <- function(object, by = NULL, cumulative = FALSE, bins = NULL, ...) {
  check_no_dots(...)
  check_fit(object)
  if (is.null(by) && isFALSE(cumulative) && is.null(bins)) {
    values <- att_replicates(object)
    rownames(values) <- object$input$treatment
  } else {
    effects <- group_effects(object, by, cumulative, bins)
    values <- effects$values
    rownames(values) <- do.call(paste, c(unname(effects$keys), sep = ":"))
  }
  replicate_covariance(values, object$inference$method)
}

#' @rdname sdidkit_fit
#' @export
confint.sdidkit_fit <- function(object, parm, level = NULL, type = c("normal", "percentile"), ...) {
  check_no_dots(...)
  term <- names(coef(object))
  if (!missing(parm) && !identical(as.character(parm), "1") && !identical(parm, term)) {
    refuse_argument("parm", quoted(term), parm, "`tidy()` has the covariates' intervals.")
  }
  level <- level %||% object$settings$level
  check_level(level)
  if (choose_one(type, c("normal", "percentile")) == "normal") {
    return(
      interval_matrix(normal_inference(object$estimate, att_error(object), level), term, level)
    )
  }
  method <- object$inference$method
  if (!method %in% c("bootstrap", "placebo")) {
    fail(
      "design", "A percentile interval needs the bootstrap's or the placebo's replicates.",
      "Use `type = \"normal\"`, or another `se`."
    )
  }
  # A bootstrap replicate is an estimate. A placebo is an estimation error.
  draws <- if (method == "bootstrap") {
    att_replicates(object)
  } else {
    object$estimate - att_replicates(object)
  }
  ends <- stats::quantile(draws, (1 + c(-level, level)) / 2, names = FALSE)
  interval_matrix(list(conf.low = ends[1], conf.high = ends[2]), term, level)
}

#' @rdname sdidkit_fit
#' @export
nobs.sdidkit_fit <- function(object, ...) {
  check_tidy_dots(...)
  used <- array(FALSE, dim(object$job$panel$Y))
  for (b in seq_along(object$blocks)) {
    parts <- block_parts(object$job, b)
    used[c(parts$donors, parts$treated), parts$columns] <- TRUE
  }
  sum(used)
}

#' @rdname sdidkit_fit
#' @export
tidy.sdidkit_fit <- function(x, conf.int = TRUE, conf.level = NULL, ...) {
  check_tidy_dots(...)
  conf.level <- conf.level %||% x$settings$level
  check_level(conf.level)
  beta <- covariate_table(x)
  table <- normal_inference(c(coef(x), beta$estimate), c(att_error(x), beta$se), conf.level)
  tidy_terms(c(x$input$treatment, beta$term), table, conf.int)
}

covariate_table <- function(fit) {
  panel <- fit$job$panel
  count <- covariate_count(panel)
  if (count == 0) {
    return(NULL)
  }
  blocks <- if (fit$settings$adjust == "optimized") fit$blocks else fit$blocks[1]
  term <- covariate_names(panel$X)
  if (length(blocks) > 1) term <- sprintf("%s (%s)", term, rep(block_labels(fit), each = count))
  estimate <- unlist(lapply(blocks, function(block) replace(block$beta, block$unidentified, NA)))
  scale <- panel$scale %||% 1
  list(
    term = term, estimate = estimate / scale, se = (fit$beta_errors %||% NA) / scale + 0 * estimate
  )
}

#' @rdname sdidkit_fit
#' @export
glance.sdidkit_fit <- function(x, ...) {
  check_tidy_dots(...)
  check_fit(x)
  data.frame(
    method = x$settings$method, se.method = x$inference$method, replications = x$inference$count,
    n.treated = length(treated_units(x$job)), n.donors = length(donor_units(x$job)),
    n.periods = ncol(x$job$panel$Y),
    n.blocks = length(x$blocks), rmspe = overall_rmspe(x), p.rank = att_rank_p_value(x),
    nobs = nobs(x)
  )
}

donor_units <- function(job) block_donors(job$panel, job$design, which.min(job$design$donors_from))

# Each block's treated path less its counterfactual.
block_gap <- function(block) {
  gap <- block$treated - block$synthetic
  gap - sum(block$lambda * gap[seq_along(block$lambda)])
}

# The root mean squared gap before treatment, or after it.
block_rmspe <- function(block, after = FALSE) {
  pre <- seq_along(block$lambda)
  sqrt(mean(block_gap(block)[if (after) -pre else pre]^2))
}

overall_rmspe <- function(fit, after = FALSE) {
  sqrt(sum(fit_shares(fit) * vapply(fit$blocks, block_rmspe, 0, after)^2))
}
