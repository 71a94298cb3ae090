#' Penalties and stopping rules for sdid()
#'
#' `NULL` takes the method's default, block by block.
#'
#' @param eta_omega,eta_lambda Numbers: the penalties on the unit and time weights, as multiples of
#'   the noise level. `eta_omega` defaults to the fourth root of the number of treated cells, and to
#'   1e-6 for `"sc"` and `"difp"`. `eta_lambda` defaults to 1e-6, and for `"joint"` to the root of
#'   the number of pre periods.
#' @param noise_level A number. The default is the standard deviation of the donors' first
#'   differences before treatment.
#' @param min_decrease A number. Frank-Wolfe stops when a step gains at most its square. The default
#'   is 1e-5 times the noise level.
#' @param max_iter A whole number: the most steps of Frank-Wolfe, or rounds of `"joint"` and `"mc"`.
#' @param mc_penalty A number: the nuclear-norm penalty of `"mc"`. `NULL` cross-validates it.
#' @param mc_grid,mc_folds Whole numbers: the penalties and folds of that cross-validation.
#' @return A list of class `sdidkit_tuning`, for the `tuning` argument of [sdid()].
#' @examples
#' smoother <- sdid_tuning(eta_omega = 4)
#' sdid(PacksPerCapita ~ treated | State + Year, california_prop99, tuning = smoother)
#' @export
sdid_tuning <- function(eta_omega = NULL, eta_lambda = NULL, noise_level = NULL,
                        min_decrease = NULL,
                        max_iter = 1e4, mc_penalty = NULL, mc_grid = 20, mc_folds = 5) {
  tuning <- mget(names(formals()), environment())
  limits <- c(
    eta_omega = 1e20, eta_lambda = 1e20, noise_level = 1e120, min_decrease = 1e120,
    mc_penalty = 1e120
  )
  for (name in names(limits)) {
    if (!is.null(tuning[[name]])) check_number(tuning[[name]], 0, limits[[name]], name)
  }
  check_count(max_iter)
  check_count(mc_grid, 2, 1000)
  check_count(mc_folds, 2, 100)
  structure(tuning, class = "sdidkit_tuning")
}

read_tuning <- function(tuning) {
  if (inherits(tuning, "sdidkit_tune")) tuning <- tuning$tuning
  if (!inherits(tuning, "sdidkit_tuning")) {
    refuse_argument("tuning", "a result of `sdid_tuning()` or `sdid_tune()`", tuning)
  }
  do.call(sdid_tuning, unclass(tuning))
}

# `omega` is "ridge" (the paper's penalty), "plain" (next to none) or "uniform". `lambda` is
# "fitted", "uniform" or "zero".
method_table <- list(
  sdid = list(
    title = "Synthetic difference-in-differences", omega = "ridge", intercept = TRUE,
    lambda = "fitted"
  ),
  did = list(
    title = "Difference-in-differences", omega = "uniform", intercept = TRUE, lambda = "uniform"
  ),
  sc = list(title = "Synthetic control", omega = "plain", intercept = FALSE, lambda = "zero"),
  difp = list(
    title = "Synthetic control with an intercept", omega = "plain", intercept = TRUE,
    lambda = "uniform"
  ),
  sc_ridge = list(
    title = "Ridge synthetic control", omega = "ridge", intercept = FALSE, lambda = "zero"
  ),
  difp_ridge = list(
    title = "Ridge synthetic control with an intercept", omega = "ridge", intercept = TRUE,
    lambda = "uniform"
  ),
  joint = list(
    title = "Synthetic difference-in-differences with joint weights",
    omega = "ridge", intercept = FALSE, lambda = "fitted", model = "joint"
  ),
  mc = list(
    title = "Matrix completion", omega = "uniform", intercept = TRUE, lambda = "zero",
    model = "completion"
  )
)

# The tuning values that a method has a use for.
tuning_in_use <- function(method) {
  spec <- method_table[[method]]
  c(
    if (spec$omega != "uniform") "eta_omega", if (spec$lambda == "fitted") "eta_lambda",
    if (method == "mc") "mc_penalty" else c("noise_level", "min_decrease")
  )
}

warn_of_unused_tuning <- function(tuning, method) {
  given <- setdiff(
    names(Filter(Negate(is.null), unclass(tuning))), c("max_iter", "mc_grid", "mc_folds")
  )
  unused <- setdiff(given, tuning_in_use(method))
  if (length(unused) > 0) {
    caution("input", sprintf("Method \"%s\" has no use for %s.", method, listed(ticked(unused))))
  }
}

block_noise <- function(job, settings) {
  spec <- method_table[[settings$method]]
  if (!is.null(settings$tuning$noise_level)) {
    return(rep(settings$tuning$noise_level, block_count(job$design)))
  }
  default_noise(job, !spec$intercept, "`sdid_tuning(noise_level = )`")
}

method_estimator <- function(job, noise, settings) {
  spec <- method_table[[settings$method]]
  tuning <- settings$tuning
  design <- job$design
  before <- design$pre_last - design$pre_first + 1
  treated <- vapply(seq_along(before), function(b) length(block_treated(job$panel, design, b)), 0)
  eta_omega <- tuning$eta_omega %||%
    if (spec$omega == "plain") {
      1e-6
    } else {
      (treated * (design$post_last - design$post_first + 1))^(1 / 4)
    }
  eta_lambda <- tuning$eta_lambda %||% if (settings$method == "joint") sqrt(before) else 1e-6
  lambda <- lapply(before, function(count) if (spec$lambda == "zero") numeric(count))
  new_estimator(
    weight_options(eta_omega * noise, spec$intercept, spec$omega != "uniform"),
    weight_options(eta_lambda * noise, TRUE, spec$lambda == "fitted", lambda),
    rep_len(tuning$min_decrease %||% (1e-5 * noise), length(noise)), tuning$max_iter,
    solver = if (is.null(spec$model)) settings$solver else "exact", adjust = settings$adjust,
    model = spec$model %||% "separate", effects = TRUE, trace = settings$method == "joint"
  )
}

# Sets each block's nuclear-norm penalty, and keeps the cross-validation's errors.
with_completion_penalty <- function(fit) {
  tuning <- settings_of(fit)$tuning
  job <- job_of(fit)
  if (!is.null(tuning$mc_penalty)) {
    return(with_penalties(fit, rep(tuning$mc_penalty, block_count(job$design))))
  }
  folds <- array(sample(rep_len(seq_len(tuning$mc_folds), length(job$panel$Y))), dim(job$panel$Y))
  shares <- 1e-3^seq(0, 1, length.out = tuning$mc_grid)
  validation <- validate_penalties(job, shares, folds, block_count(job$design) * tuning$mc_folds)
  best <- vapply(validation, function(grid) grid$penalty[which.min(grid$error)], 0)
  with_penalties(fit, best, validation)
}
