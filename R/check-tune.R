#' Choose the penalties by validation
#'
#' Follows Shaw (2025, section 7.4). The last pre periods of each block are set aside. For each pair
#' of penalties, the weights are fitted as if treatment began there, and scored by the root mean
#' squared error with which they predict the treated units' mean in those periods.
#'
#' This guards against fitting noise before treatment, and cannot validate the counterfactual after
#' it. Standard errors of a tuned fit take the penalties as given.
#'
#' @param fit A fit from [sdid()], by any method but `"did"` and `"mc"`.
#' @param eta_omega,eta_lambda Numeric vectors: the grid, on the scale of [sdid_tuning()].
#'   `eta_lambda` is ignored by methods that fit no time weights.
#' @param validation A whole number: the periods to set aside. `NULL` takes a third of the pre
#'   periods, and no more than there are post periods.
#' @param x A result of `sdid_tune()`.
#' @param ... Must be empty.
#' @return An object with `print()`, `tidy()` and `plot()` methods, to pass as `sdid(tuning = )`.
#' @examples
#' fit <- sdid(PacksPerCapita ~ treated | State + Year, california_prop99, method = "joint")
#' tuned <- sdid_tune(fit)
#' plot(tuned)
#' sdid(PacksPerCapita ~ treated | State + Year, california_prop99, method = "joint", tuning = tuned)
#' @export
sdid_tune <- function(fit, eta_omega = c(1e-6, 0.25, 0.5, 1, 2, 4, 8, 16),
                      eta_lambda = c(1e-6, 0.1, 0.3, 1, 3, 10),
                      validation = NULL) {
  check_fit(fit)
  penalties <- list(eta_omega = eta_omega, eta_lambda = eta_lambda)
  penalties <- penalties[names(penalties) %in% method_of(fit)$tuning]
  if (length(penalties) == 0) {
    fail(
      "argument", sprintf("Method \"%s\" has no weight penalty to tune.", settings_of(fit)$method),
      "Tune a fit by another method."
    )
  }
  grid <- expand.grid(Map(read_grid, penalties, names(penalties)), KEEP.OUT.ATTRS = FALSE)
  validation <- validation %||% default_backdating(fit)
  earlier <- backdate(fit, validation, "validation")
  tuning_at <- function(k) {
    replace(settings_of(fit)$tuning, names(grid), as.list(grid[k, , drop = FALSE]))
  }
  progress <- new_progress("Tuning", nrow(grid))
  errors <- vapply(seq_len(nrow(grid)), function(k) {
    progress(k - 1)
    settings <- replace(earlier$settings, "tuning", list(tuning_at(k)))
    overall_rmspe(quick_fit(earlier$panel, settings), after = TRUE)
  }, 0)
  ranked <- order(errors)
  best <- toString(paste(names(grid), "=", figure(unlist(grid[ranked[1], ]))))
  new_check(
    "tune",
    sprintf("Prediction error in the last %s, best first", counted(validation, "pre period")),
    cbind(grid, rmse = errors)[ranked, ],
    sprintf("Chosen: %s. Pass this result as `tuning`.", best),
    tuning = tuning_at(ranked[1])
  )
}

read_grid <- function(values, name) {
  if (!is.numeric(values) || !length(values) %in% 1:1000 ||
    !isTRUE(all(values >= 0 & values <= 1e20))) {
    refuse_argument(name, "1 to 1,000 numbers that are not negative", values)
  }
  sort(unique(values))
}

#' @rdname sdid_tune
#' @export
plot.sdidkit_tune <- function(x, ...) {
  check_no_dots(...)
  table <- x$table
  steps <- function(values) {
    factor(values, sort(unique(values)), make.unique(figure(sort(unique(values)))))
  }
  table$x <- steps(table$eta_omega)
  table$y <- if (is.null(table$eta_lambda)) "not fitted" else steps(table$eta_lambda)
  table$label <- figure(table$rmse, 3)
  ggplot2::ggplot(table, columns(x = "x", y = "y")) +
    ggplot2::geom_tile(columns(fill = "rmse"), colour = "white", show.legend = FALSE) +
    ggplot2::geom_tile(data = table[1, ], fill = NA, colour = inks[["treated"]], linewidth = 1.2) +
    layer_of(
      ggplot2::geom_text, if (nrow(table) <= 150) table, columns(label = "label"),
      size = 3
    ) +
    ggplot2::scale_fill_gradient(low = "#F3F8FC", high = "#56A0D3") +
    ggplot2::labs(
      x = "Penalty on the unit weights (eta_omega)", y = "Penalty on the time weights (eta_lambda)",
      caption = "Root mean squared error in the validation periods. Lighter is better, and the frame marks the least."
    ) +
    plot_theme() +
    ggplot2::theme(panel.grid.major = ggplot2::element_blank())
}
