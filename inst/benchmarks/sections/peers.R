# The paper's estimator, beside the other packages that offer it.

sections$synthdid <- function() {
  for (name in names(panels)) {
    panel <- panels[[name]]
    data <- as_long(panel)
    ours <- timed(fit(panel.matrices(data)))
    theirs <- peer("synthdid", timed(fit(synthdid::panel.matrices(data), synthdid::synthdid_estimate)))
    record(
      paste("data frame to estimate,", name), ours, "synthdid", theirs,
      difference(ours$value, theirs$value)
    )
    method <- if (nrow(panel$Y) - panel$N0 == 1) "placebo" else "bootstrap"
    se <- function(estimate, draws) {
      seeded(sqrt(vcov(estimate, method = method, replications = draws)))
    }
    slow <- peer("synthdid", timed(se(theirs$value, 20), times = 10))
    record(
      paste0(method, ", ", name), timed(se(ours$value, 200)), "synthdid", slow,
      difference(se(ours$value, 20), slow$value)
    )
  }
}

sections$coresynth <- function() {
  their_fit <- function(data) coresynth::scm_fit(y ~ treated | unit + time, data, method = "sdid")
  for (name in names(panels)[-1]) {
    fitted <- peer("coresynth", their_fit(as_long(panels[[name]])))
    theirs <- peer(
      "coresynth", timed(coresynth::sdid_inference(fitted, method = "bootstrap", n_boot = 200))
    )
    for (solver in c("frank_wolfe", "exact")) {
      estimate <- fit(panels[[name]], solver = solver)
      task <- paste0("bootstrap, ", name, if (solver == "exact") ", exact")
      record(
        task, timed(vcov(estimate)), "coresynth", theirs, difference(estimate, fitted$estimate)
      )
    }
  }
  panel <- factor_panel(1950, 50, 80, 20)
  data <- as_long(panel)
  ours <- timed(coef(exact_fit(data)))
  theirs <- peer("coresynth", timed(their_fit(data)))
  record(
    "data frame to estimate, 2,000 x 100, exact", ours, "coresynth", theirs,
    difference(ours$value, theirs$value$estimate)
  )
}

sections$port <- function() {
  panel <- factor_panel(19950, 50, 80, 20)
  ours <- timed(fit(panel))
  theirs <- if (!is.null(settings$port)) {
    callr::r(function(panel) {
      seconds <- system.time(estimate <- do.call(synthdid::synthdid_estimate, panel))[[3]]
      list(value = as.vector(unclass(estimate)), seconds = seconds)
    }, list(panel), libpath = c(settings$port, .libPaths()))
  }
  record("fit, 20,000 x 100", ours, "C++ port", theirs, difference(ours$value, theirs$value))
}

sections$staggered <- function() {
  quota <- read_table("quota")
  quota <- if (is.null(quota)) {
    staggered_panel(119, 26, c(11, 13, 14, 16, 21, 23, 24), 9, 0)
  } else {
    stats::setNames(
      quota[c("country", "year", "womparl", "quota")], c("unit", "time", "y", "treated")
    )
  }
  ours <- timed(suppressWarnings(sdid(y ~ treated | unit + time, quota, se = "bootstrap", seed = 1)))
  theirs <- peer(
    "synthdid", timed(seeded(replicate(10, cohort_loop(quota, resample = TRUE))), times = 20)
  )
  record(
    "bootstrap, quota", ours, "synthdid by cohort", theirs,
    difference(coef(ours$value), peer("synthdid", cohort_loop(quota)))
  )

  data <- staggered_panel(27000, 10, c(5, 7, 9), 13500, 4)
  job <- function(data, se = "bootstrap") {
    sdidkit::sdid(
      y ~ treated + x1 + x2 + x3 + x4 | unit + time, data,
      se = se, replications = 1000,
      solver = "exact", seed = 1
    )
  }
  task <- "1,000 draws on 270,000 rows, exact"
  record_cost(task, timed(job(data)), "a single fit", timed(job(data, "none")))
  record_figure(task, "peak memory of the process in MB", peak_memory(job, data)[["total"]] / 1e6)
}
