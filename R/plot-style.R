# Okabe and Ito's palette, which colour-blind readers can tell apart.
inks <- c(
  treated = "#D55E00", control = "#0072B2", weight = "#009E73", guide = "grey35", faint = "grey70"
)

series_colours <- function(count) {
  rep_len(c("#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"), count)
}

plot_theme <- function() {
  ggplot2::theme_minimal(base_size = 11) + ggplot2::theme(
    legend.position = "top", legend.justification = "left",
    panel.grid.minor = ggplot2::element_blank(),
    panel.grid.major = ggplot2::element_line(colour = "grey93"),
    plot.background = ggplot2::element_rect(fill = "white", colour = NA),
    plot.caption = ggplot2::element_text(hjust = 0, colour = "grey35"),
    panel.spacing = grid::unit(1.2, "lines"),
    plot.margin = ggplot2::margin(6, 16, 6, 6),
    plot.caption.position = "plot",
    strip.text = ggplot2::element_text(face = "bold")
  )
}

caption <- function(...) paste(strwrap(paste(c(...), collapse = " "), 100), collapse = "\n")

# aes() from column names.
columns <- function(...) ggplot2::aes(!!!rlang::syms(c(...)))

# A layer, or nothing where there are no rows to draw.
layer_of <- function(geom, data, mapping, ...) {
  if (NROW(data) > 0) geom(mapping = mapping, data = data, ...)
}

zero_line <- function() {
  ggplot2::geom_hline(yintercept = 0, colour = inks[["guide"]], linewidth = 0.3)
}

stack_rows <- function(tables) {
  plain_rows(if (length(tables) == 1) tables[[1]] else do.call(rbind, unname(tables)))
}

in_order <- function(x) factor(x, unique(x))

percent <- function(share) paste0(format(signif(100 * share, 10)), "%")

# Places period labels on an axis: at their own values if they are rising numbers or dates, else at
# 1, 2, .... `restore` turns positions into the scale's type.
time_axis <- function(labels, most = 8) {
  dates <- timesteps(matrix(nrow = 0, ncol = length(labels), dimnames = list(NULL, labels)))
  is_date <- inherits(dates, "Date")
  at <- if (is_date) as.double(dates) else unlist(read_plain_numbers(labels))
  if (is.null(at) || is.unsorted(at, strictly = TRUE)) {
    at <- seq_along(labels)
    is_date <- FALSE
  }
  if (is_date) {
    restore <- function(x) as.Date(x, origin = "1970-01-01")
    return(list(labels = labels, at = at, restore = restore, scale = ggplot2::scale_x_date()))
  }
  shown <- which(at %in% pretty(at, most - 2))
  if (length(shown) < 3) shown <- seq(1, length(at), by = ceiling(length(at) / most))
  scale <- ggplot2::scale_x_continuous(breaks = at[shown], labels = labels[shown])
  list(labels = labels, at = at, restore = identity, scale = scale)
}

# Breaks for an axis that counts.
whole_breaks <- function(limits) {
  breaks <- pretty(limits, 7)
  breaks[breaks == round(breaks)]
}

axis_numbers <- function(breaks) format(breaks, big.mark = if (getOption("OutDec") == ",") " " else ",", trim = TRUE, scientific = 6)
