# Each donor's own double difference against the treated, whose omega-weighted mean is the estimate.
donor_differences <- function(donors, treated, weights, shares = NULL) {
  after <- length(treated) - length(weights$lambda)
  contrast <- c(-weights$lambda, shares %||% rep(1 / after, after))
  change <- sum(treated * contrast, na.rm = TRUE)
  changes <- as.vector(donors %*% contrast)
  data.frame(
    unit = rownames(donors), difference = change - changes, weight = c(weights$omega),
    estimate = change - sum(weights$omega * changes)
  )
}

# `table` holds such rows, with a `facet` and the estimate's `margin` of error. Unless the donors
# are few enough to be `named` on an axis, the weight takes its place and the heaviest are labelled.
draw_units <- function(table, threshold = 0.001, alpha = 0.3, level = 0.95, named = TRUE) {
  table$used <- table$weight > threshold
  named <- named && length(unique(table$unit)) <= 60
  table$x <- if (named) in_order(table$unit) else table$weight
  lines <- table[!duplicated(table$facet), ]
  bounded <- lines[!is.na(lines$margin), ]
  ggplot2::ggplot(table, columns(x = "x", y = "difference")) +
    ggplot2::geom_blank() +
    layer_of(
      ggplot2::geom_rect, bounded,
      ggplot2::aes(ymin = .data$estimate - .data$margin, ymax = .data$estimate + .data$margin),
      xmin = -Inf, xmax = Inf, fill = inks[["treated"]], alpha = 0.12, inherit.aes = FALSE
    ) +
    layer_of(ggplot2::geom_point, table[!table$used, ], NULL, shape = 4, alpha = alpha) +
    layer_of(
      ggplot2::geom_point, table[table$used, ], if (named) columns(size = "weight"),
      colour = inks[["control"]], alpha = if (named) 0.8 else 0.5
    ) +
    ggplot2::geom_hline(columns(yintercept = "estimate"), lines, colour = inks[["treated"]]) +
    (if (named) ggplot2::scale_size_area(max_size = 5) else heaviest_labels(table)) +
    (if (nrow(lines) > 1) {
      ggplot2::facet_wrap("facet", ncol = if (named) 1, scales = if (named) "fixed" else "free_x")
    }) +
    ggplot2::labs(
      x = if (!named) "Unit weight", y = "Effect against this donor alone",
      caption = caption(
        "The line is the estimate: the weighted mean of the points.",
        if (nrow(bounded) > 0) sprintf("The band is its %s interval.", percent(level)),
        if (!all(table$used)) "Crosses are donors with negligible weight."
      )
    ) +
    plot_theme() +
    (if (named) {
      ggplot2::theme(axis.text.x = ggplot2::element_text(angle = 90, hjust = 1, vjust = 0.5))
    })
}

heaviest_labels <- function(table) {
  table <- table[order(-table$weight), ]
  rank <- stats::ave(table$weight, table$facet, FUN = seq_along)
  list(
    ggplot2::geom_text(
      columns(label = "unit"), table[rank <= max(2, 6 - nlevels(table$facet)), ],
      size = 2.8, hjust = 1.1, vjust = -0.3, check_overlap = TRUE
    ),
    ggplot2::scale_x_continuous(n.breaks = 4, guide = ggplot2::guide_axis(check.overlap = TRUE))
  )
}
