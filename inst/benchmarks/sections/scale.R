# Large panels.

sections$scaling <- function() {
  before <- NULL
  for (units in c(1e3, 1e4, 1e5, 1e6)) {
    panel <- factor_panel(0.99 * units, 0.01 * units, 24, 6)
    size <- paste(format(units, big.mark = ",", scientific = FALSE), "x 30")
    data <- as_long(panel)[seeded(sample(length(panel$Y))), ]
    now <- list(exact = timed(fit(panel, solver = "exact")), read = timed(panel.matrices(data)))
    record_cost(paste0("fit, ", size, ", exact"), now$exact, "a tenth of the units", before$exact)
    sorting <- timed(order(match(data$unit, sort(unique(data$unit), method = "radix")), data$time))
    record_cost(paste0("panel.matrices(), ", size), now$read, "sorting its rows", sorting)
    before <- now
  }
  rm(data)
  steps <- sdid_convergence(now$exact$value)$steps[1]
  passes <- timed(sdidkit:::core_magnitude(panel$Y), times = steps)
  record_cost(
    paste0("fit, ", size, ", exact"), now$exact, "one read of the panel per Newton step", passes
  )
  extra <- peak_memory(
    function(panel) do.call(sdidkit::synthdid_estimate, c(panel, solver = "exact")), panel
  )
  record_figure(
    paste0("fit, ", size, ", exact"), "peak extra memory over the outcome matrix",
    extra[["extra"]] / (8 * length(panel$Y))
  )
}

sections$steps <- function() {
  for (donors in c(40, 400, 2000, 20000)) {
    panel <- factor_panel(donors, 10, 30, 10)
    estimate <- fit(panel, weights = list(lambda = rep(1 / 30, 30)), min.decrease = 0)
    each <- timed(fit(panel, weights = list(lambda = rep(1 / 30, 30)), min.decrease = 0))$seconds /
      sdid_convergence(estimate)$steps
    record_figure(
      paste("Frank-Wolfe,", format(donors, big.mark = ","), "donors"),
      "nanoseconds of a whole fit per step", 1e9 * each
    )
  }
}
