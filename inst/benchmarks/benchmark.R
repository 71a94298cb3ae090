# Times sdidkit beside whichever peers are installed, in one run. vignette("benchmarks") has the
# method.
#
#   Rscript inst/benchmarks/benchmark.R [data=FOLDER] [port=LIBRARY] [only=SECTION,...]
#   [out=FILE.csv]
#
# data  holds CPS.csv, PENN.csv and quota.csv. Simulated panels of their sizes stand in without it.
# port  is the library that holds the C++ port of synthdid, which has the same package name.

library(sdidkit)
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "harness.R"))
source(file.path(here, "panels.R"))
options(sdidkit.threads = 2, cli.progress_show_after = Inf, width = 160)

panels <- list(
  "Proposition 99" = panel.matrices(california_prop99)[c("Y", "N0", "T0")],
  CPS = file_panel("CPS", "log_wage", 40, 10, 30, 10),
  PENN = file_panel("PENN", "log_gdp", 101, 10, 38, 10),
  "400 x 40" = factor_panel(360, 40, 30, 10)
)
sections <- list()

sections$synthdid <- function() {
  for (name in names(panels)) {
    panel <- panels[[name]]
    ours <- timed(fit(panel))
    theirs <- peer("synthdid", timed(fit(panel, synthdid::synthdid_estimate)))
    record(paste("fit,", name), ours, "synthdid", theirs, difference(ours$value, theirs$value))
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
  ours <- timed(fit(panel, solver = "exact"))
  theirs <- peer("coresynth", timed(their_fit(data)))
  record(
    "fit, 2,000 x 100, exact", ours, "coresynth", theirs,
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

sections$staggered <- function() {
  quota <- read_table("quota")
  quota <- if (is.null(quota)) {
    staggered_panel(119, 26, c(11, 13, 14, 16, 21, 23, 24), 9, 0)
  } else {
    stats::setNames(
      quota[c("country", "year", "womparl", "quota")], c("unit", "time", "y", "treated")
    )
  }
  ours <- timed(sdid(y ~ treated | unit + time, quota, se = "bootstrap", seed = 1))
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

sections$completion <- function() {
  for (name in names(panels)[1:2]) {
    Y <- panels[[name]]$Y
    data <- as_long(panels[[name]])
    treated <- matrix(data$treated, nrow(Y))
    ours <- timed(coef(sdid(y ~ treated | unit + time, data, method = "mc", se = "none", seed = 1)))
    theirs <- peer("MCPanel", timed({
      fitted <- MCPanel::mcnnm_cv(Y, 1 - treated, num_lam_L = 20, num_folds = 5)
      mean((Y - fitted$L - outer(c(fitted$u), c(fitted$v), "+"))[treated == 1])
    }))
    record(
      paste("matrix completion,", name), ours, "MCPanel", theirs,
      difference(ours$value, theirs$value)
    )
  }
}

run_sections(sections)
