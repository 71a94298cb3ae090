# Draws trends (see R/plot-trends-data.R). `style` holds the arguments of synthdid_plot(), and
# `band`, `diagram`, `figures` (whether to print the effects), `level`, `y`, `adjusted`, `facets`
# and `wide` (whether panels span the plot).
draw_trends <- function(trends, labels, style) {
  axis <- time_axis(labels, if (is.null(style$facets) || style$wide) 8 else 5)
  parts <- trends_data(trends, axis, style)
  faded <- function(part, alpha) {
    if (!is.null(parts[[part]])) parts[[part]]$alpha <- pmin(1, parts[[part]]$alpha * alpha)
    parts[[part]]
  }
  series <- unique(parts$lines$series)
  colours <- rlang::set_names(c(inks[["treated"]], series_colours(length(series) - 1)), series)
  ggplot2::ggplot(parts$lines, columns(x = "x", y = "y", alpha = "alpha")) +
    ggplot2::geom_vline(
      columns(xintercept = "x", alpha = "alpha"), faded("onset", style$onset.alpha),
      linewidth = style$line.width
    ) +
    band_layers(parts$band, colours) +
    spaghetti_layers(faded, style) +
    ggplot2::geom_line(
      ggplot2::aes(colour = .data$series, group = interaction(.data$series, .data$trend)),
      faded("lines", style$trajectory.alpha),
      linetype = style$trajectory.linetype, linewidth = 1.6 * style$line.width, na.rm = TRUE
    ) +
    diagram_layers(faded, style) +
    ggplot2::scale_colour_manual(
      values = colours, breaks = series,
      guide = ggplot2::guide_legend(order = 1, override.aes = list(alpha = 1))
    ) +
    ggplot2::scale_alpha_identity() +
    axis$scale +
    style$facets +
    ggplot2::labs(
      x = NULL, colour = NULL, fill = NULL, caption = trends_caption(parts, style),
      y = if (style$adjusted) {
        paste0(style$y %||% "Outcome", ", adjusted for covariates")
      } else {
        style$y
      }
    ) +
    plot_theme()
}

segment_columns <- function(...) columns(xend = "xend", yend = "yend", ...)

band_layers <- function(band, colours) {
  if (is.null(band)) {
    return(NULL)
  }
  alone <- length(colours) == 2
  list(
    ggplot2::geom_rect(
      ggplot2::aes(
        xmin = .data$x, xmax = .data$xend, ymin = .data$y, ymax = .data$yend, fill = .data$series,
        alpha = 0.55 * pmin(1, .data$alpha)
      ), band,
      inherit.aes = FALSE
    ),
    ggplot2::scale_fill_manual(
      values = if (alone) inks[["weight"]] else colours,
      labels = function(series) if (alone) "time weights" else paste(series, "time weights"),
      guide = if (alone) {
        ggplot2::guide_legend(order = 2, override.aes = list(alpha = 0.55))
      } else {
        "none"
      }
    )
  )
}

spaghetti_layers <- function(faded, style) {
  names <- faded("spaghetti", style$spaghetti.label.alpha)
  if (is.null(names)) {
    return(NULL)
  }
  list(
    ggplot2::geom_line(
      ggplot2::aes(group = interaction(.data$row, .data$trend)),
      faded("spaghetti", style$spaghetti.line.alpha),
      linewidth = style$spaghetti.line.width
    ),
    ggplot2::geom_text(
      columns(label = "unit"), names[!duplicated(names[c("row", "trend")]), ],
      size = style$spaghetti.label.size, hjust = 0, vjust = -0.4
    )
  )
}

diagram_layers <- function(faded, style) {
  effect <- faded("effect", style$effect.alpha)
  # A curve needs two distinct ends.
  arrows <- if (!is.null(effect)) effect[abs(effect$yend - effect$y) > 1e-9 * abs(effect$y), ]
  list(
    layer_of(
      ggplot2::geom_segment, faded("interval", style$ci.alpha), segment_columns(),
      linewidth = 5 * style$line.width, colour = inks[["guide"]]
    ),
    layer_of(
      ggplot2::geom_segment, faded("guides", style$diagram.alpha), segment_columns(),
      linewidth = 0.7 * style$line.width, linetype = style$guide.linetype, colour = inks[["guide"]]
    ),
    layer_of(
      ggplot2::geom_segment, faded("sides", style$diagram.alpha),
      segment_columns(colour = "series"),
      linewidth = style$line.width, show.legend = FALSE
    ),
    layer_of(
      ggplot2::geom_point, faded("points", style$diagram.alpha), columns(colour = "series"),
      size = 1.8 * style$point.size, show.legend = FALSE
    ),
    layer_of(
      ggplot2::geom_point, effect, NULL,
      size = 1.8 * style$point.size, shape = 21, fill = "white"
    ),
    layer_of(
      ggplot2::geom_curve, arrows, segment_columns(),
      curvature = style$effect.curvature, linewidth = style$line.width,
      arrow = grid::arrow(length = grid::unit(2, "mm"))
    ),
    layer_of(
      ggplot2::geom_text, if (style$figures) effect,
      ggplot2::aes(
        y = .data$middle, label = paste0("  ", .data$label, "  "),
        hjust = as.double(xor(.data$yend > .data$y, style$effect.curvature < 0))
      ),
      size = 3.2, fontface = "bold", check_overlap = TRUE
    )
  )
}

trends_caption <- function(parts, style) {
  caption(
    "Treatment starts at the vertical line.",
    if (!is.null(parts$band)) "Bars show the time weights.",
    if (!is.null(parts$sides)) "Dots are weighted means before and after.",
    if (!is.null(parts$effect)) {
      "The arrow is the effect, from the counterfactual (open dot) to the treated mean."
    },
    if (!is.null(parts$interval)) sprintf("The grey bar is its %s interval.", percent(style$level))
  )
}
