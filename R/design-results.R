# What sdid_design() returns, and its printout and plots.

new_design_result <- function(found, history, settings, power) {
  found <- Filter(Negate(is.null), found)
  if (length(found) == 0) {
    fail("design", "No set of that size holds such a `share` of the outcome.", sprintf(
      "Widen `share`, or change `size`. Single units hold from %s to %s.",
      figure(min(history$share), 2), figure(max(history$share), 2)
    ))
  }
  table <- stack_rows(lapply(found, design_table, history))
  ranked <- order(unlist(lapply(found, `[[`, "effect")))
  curves <- unlist(lapply(found, function(case) {
    lapply(
      seq_along(case$spread), function(k) list(margins = case$margins[k, ], spread = case$spread[k])
    )
  }), recursive = FALSE)
  tried <- sum(block_values(found, "tried"))
  short <- unique(table$duration[!table$honest])
  if (length(short) > 0 && tried > length(found)) {
    caution("inference", short_history_text(short), "Add history, or shorten the test.")
  }
  table <- table[ranked, names(table) != "honest"]
  new_check(
    "design",
    sprintf("Test markets for %s: the best of %s", history$input$outcome, counted(tried, "set")), table,
    c(
      sprintf(
        "mde is the least lift, in percent, found %s of the time at the %s level.",
        percent(power), percent(1 - settings$level)
      ),
      "mde.total is its sum over the test, and fit the gap before a launch, in percent.",
      if (length(short) > 0) short_history_text(short)
    ),
    curves = curves[ranked], power = power, base = history$base, signed = history$signed,
    call = analysis_call(history, settings, table$units[[1]], table$duration[1])
  )
}

short_history_text <- function(durations) {
  sprintf(
    "The history is too short to judge a test of %s periods on others than chose it, so its power is a guess.",
    listed(durations, last = "or")
  )
}

# A relative effect as a percent of the outcome in its own units.
effect_percent <- function(effect, base) 100 * if (is.null(base)) effect else expm1(c(base) * effect)

design_table <- function(case, history) {
  sets <- case$sets
  recent <- utils::tail(seq_len(ncol(history$Y)), max(4 * case$duration, 12))
  levels <- abs(rowMeans(own_units(history$Y[, recent, drop = FALSE], history$base)))
  in_sets <- function(values) colSums(matrix(values[sets], nrow(sets)))
  as_percent <- function(effect) if (history$signed) NA_real_ else effect_percent(effect, history$base)
  per_period <- if (history$signed) {
    case$effect * nrow(sets)
  } else {
    as_percent(case$effect) / 100 * in_sets(levels)
  }
  table <- data.frame(
    size = nrow(sets), duration = case$duration, mde = as_percent(case$effect),
    mde.total = per_period * case$duration, share = in_sets(history$share), fit = as_percent(case$gap),
    honest = case$honest
  )
  table$units <- unname(split(rownames(history$Y)[sets], col(sets)))
  table[c("units", setdiff(names(table), "units"))]
}

# The code that will measure the test, once `data` holds its periods too.
analysis_call <- function(history, settings, units, duration) {
  input <- history$input
  code <- lapply(input$reading$formula, str2lang)
  keys <- summands(code$keys)
  last <- utils::tail(colnames(history$Y), 1)
  comparable <- grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}$", last) && is.name(keys[[2]]) &&
    !is.factor(input$data[[as.character(keys[[2]])]])
  since <- if (is.numeric(input$periods) && !is.object(input$periods)) {
    as.double(last)
  } else {
    if (comparable) last
  }
  treated <- if (is.null(since) || rlang::is_call(keys[[1]], "^")) {
    quote(treated)
  } else {
    bquote(I(.(keys[[1]]) %in% .(units) & .(keys[[2]]) > .(since)))
  }
  given <- unclass(settings$tuning)
  given <- given[!mapply(identical, given, unclass(sdid_tuning())[names(given)])]
  options <- input$reading$options
  arguments <- c(
    list(
      bquote(.(code$outcome) ~ .(treated) | .(code$keys)), quote(data),
      se = "scaled", solver = "exact"
    ),
    Filter(Negate(is.null), list(
      method = if (settings$method != formals(sdid)$method) settings$method,
      level = if (settings$level != formals(sdid)$level) settings$level,
      window = c(-min(ncol(history$Y), most_pre(duration)), duration - 1),
      tuning = if (length(given) > 0) as.call(c(quote(sdid_tuning), given))
    )),
    options[unlist(options) != "error"]
  )
  deparse1(as.call(c(quote(sdid), arguments)), "\n", width.cutoff = 70)
}

shortened <- function(text, width) {
  ifelse(nchar(text) > width, paste0(substr(text, 1, width - 3), "..."), text)
}

set_labels <- function(units, shown = 5) vapply(units, function(names) listed(names, shown = shown), "")

#' @export
print.sdidkit_design <- function(x, ...) {
  check_format(x$format)
  table <- x$table
  table$units <- format(shortened(set_labels(table$units), max(24, min(getOption("width"), 120) - 42)))
  names(table)[1] <- format("units", width = nchar(table$units[1]))
  table$mde.total <- round_figure(table$mde.total)
  print_table(x$title, table[names(table) != "size"], 8, lead = "")
  print_notes(x$notes)
  cat("\nAfter a test in the first set, with its periods added to `data`:\n", x$call, "\n", sep = "")
  invisible(x)
}

#' @rdname sdid_design
#' @export
tidy.sdidkit_design <- function(x, type = c("sets", "power"), top = 4, ...) {
  check_tidy_dots(...)
  check_format(x$format)
  check_count(top)
  if (choose_one(type, c("sets", "power")) == "sets") {
    return(x$table)
  }
  curves <- utils::head(x$curves, top)
  reach <- max(vapply(curves, function(curve) max(curve$margins) + 1.5 * curve$spread, 0))
  effects <- seq(0, reach, length.out = 101)
  stack_rows(lapply(seq_along(curves), function(k) {
    margins <- matrix(curves[[k]]$margins, length(effects), length(curves[[k]]$margins), byrow = TRUE)
    data.frame(
      rank = k, lift = if (x$signed) effects else effect_percent(effects, x$base),
      power = power_at(effects, margins, curves[[k]]$spread)
    )
  }))
}

#' @rdname sdid_design
#' @export
plot.sdidkit_design <- function(x, type = c("power", "duration"), top = 4, ...) {
  check_no_dots(...)
  switch(choose_one(type, c("power", "duration")),
    power = plot_power_curves(x, top),
    duration = plot_durations(x)
  )
}

plot_power_curves <- function(x, top) {
  table <- tidy(x, "power", top)
  labels <- paste0(
    seq_len(nrow(x$table)), ". ",
    shortened(set_labels(x$table$units, 4), if (length(unique(x$table$duration)) > 1) 28 else 38)
  )
  if (length(unique(x$table$duration)) > 1) {
    labels <- paste0(labels, ", ", counted(x$table$duration, "period"))
  }
  table$set <- in_order(labels[table$rank])
  ggplot2::ggplot(table, columns(x = "lift", y = "power", colour = "set")) +
    ggplot2::geom_hline(yintercept = x$power, colour = inks[["guide"]], linetype = 2, linewidth = 0.3) +
    ggplot2::geom_line(linewidth = 0.8) +
    ggplot2::scale_colour_manual(
      values = c(inks[["treated"]], series_colours(nlevels(table$set) - 1)),
      guide = ggplot2::guide_legend(ncol = 1)
    ) +
    ggplot2::scale_y_continuous(limits = c(0, 1), labels = function(power) paste0(100 * power, "%")) +
    ggplot2::labs(
      x = if (x$signed) "True effect" else "True lift, in percent", y = "Chance to detect it",
      colour = NULL,
      caption = caption(
        sprintf(
          "A curve crosses the dashed line, at %s, at its set's detectable lift.", percent(x$power)
        )
      )
    ) +
    plot_theme()
}

plot_durations <- function(x) {
  table <- x$table[!duplicated(x$table[c("size", "duration")]), ]
  table$lift <- if (x$signed) table$mde.total / table$size / table$duration else table$mde
  table$size <- factor(table$size, sort(unique(table$size)), counted(sort(unique(table$size)), "unit"))
  ggplot2::ggplot(table, columns(x = "duration", y = "lift", colour = "size")) +
    layer_of(
      ggplot2::geom_line, table[table$size %in% table$size[duplicated(table$size)], ], NULL,
      linewidth = 0.8
    ) +
    ggplot2::geom_point(size = 2.4) +
    ggplot2::scale_colour_manual(
      values = c(inks[["treated"]], series_colours(nlevels(table$size) - 1))
    ) +
    ggplot2::scale_x_continuous(breaks = unique(table$duration)) +
    ggplot2::expand_limits(y = 0) +
    ggplot2::labs(
      x = "Length of the test, in periods", colour = NULL,
      y = if (x$signed) "Detectable effect" else "Detectable lift, in percent",
      caption = caption(
        sprintf("Each point is the best set of its size and length, at %s power.", percent(x$power))
      )
    ) +
    plot_theme()
}
