# Choosing test markets: 200 of them, two years of days, and sets of 3 to 5 for four weeks.

sections$design <- function() {
  panel <- factor_panel(200, 0, 730, 0)
  panel$Y <- panel$Y + 200
  data <- as_long(panel)
  search <- function(data, candidates = 1000) {
    sdidkit::sdid_design(y ~ 1 | unit + time, data, 3:5, 28, candidates = candidates, seed = 1)
  }
  ours <- timed(search(data))
  task <- "sdid_design(), 3,000 sets"
  record_cost(task, ours, "a tenth of the sets", timed(search(data, 100)))
  record_figure(task, "peak memory of the process in MB", peak_memory(search, data)[["total"]] / 1e6)

  # Each set has ten backtests, on 120 days before the launch and 28 after.
  window <- function(treated) {
    list(Y = panel$Y[order(seq_len(200) %in% treated), 583:730], N0 = 196, T0 = 120)
  }
  theirs <- peer(
    "synthdid", timed(fit(window(sample(200, 4)), synthdid::synthdid_estimate), times = 30000)
  )
  record(task, ours, "a loop of synthdid fits", theirs, NA)
}
