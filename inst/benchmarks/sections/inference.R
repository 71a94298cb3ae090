# The scaled placebo, and conformal intervals.

sections$scaled <- function() {
  for (name in names(panels)) {
    estimate <- fit(panels[[name]])
    se <- function(method) seeded(vcov(estimate, method = method))
    record_cost(
      paste("scaled placebo,", name), timed(se("scaled")), "the placebo", timed(se("placebo"))
    )
  }
}

# coresynth inverts one test a call, so like work is a call for each post period, on the pre periods
# and that one, and a call for the whole. Its fits are made beforehand, as ours is.
sections$conformal <- function() {
  for (name in names(panels)[1:2]) {
    panel <- panels[[name]]
    data <- as_long(panel)
    ours <- sdid(y ~ treated | unit + time, data, method = "sc", se = "none", solver = "exact")
    post <- seq(panel$T0 + 1, ncol(panel$Y))
    theirs <- peer("coresynth", {
      fits <- lapply(c(as.list(post), list(post)), function(kept) {
        part <- data[data$time <= panel$T0 | data$time %in% kept, ]
        suppressMessages(coresynth::scm_fit(y ~ treated | unit + time, part, method = "scm"))
      })
      timed(suppressWarnings(lapply(fits, coresynth::conformal_inference, level = 0.9)))
    })
    record(
      paste("conformal intervals,", name), timed(sdid_conformal(ours, 0.9)), "coresynth", theirs, NA
    )
  }
}
