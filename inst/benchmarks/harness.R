# Timers and the table of results for benchmark.R.

settings <- as.list(
  stats::setNames(sub("^[a-z]+=", "", commandArgs(TRUE)), sub("=.*", "", commandArgs(TRUE)))
)
results <- new.env()

seeded <- function(value) {
  set.seed(1)
  value
}

fit <- function(panel, estimator = sdidkit::synthdid_estimate, ...) {
  suppressWarnings(estimator(panel$Y, panel$N0, panel$T0, ...))
}

# The staggered estimate as synthdid's users compute it, on the data or on a bootstrap draw.
cohort_loop <- function(data, resample = FALSE) {
  Y <- tapply(data$y, data[c("unit", "time")], c)
  after <- tapply(data$treated, data$unit, sum)
  rows <- if (resample) sample(nrow(Y), replace = TRUE) else seq_len(nrow(Y))
  donors <- rows[after[rows] == 0]
  lengths <- setdiff(after[rows], 0)
  estimates <- vapply(lengths, function(count) {
    c(
      synthdid::synthdid_estimate(
        Y[c(donors, rows[after[rows] == count]), ], length(donors), ncol(Y) - count
      )
    )
  }, 0)
  stats::weighted.mean(estimates, lengths * tabulate(after[rows])[lengths])
}

peer <- function(package, value) if (requireNamespace(package, quietly = TRUE)) value

# The median of up to five rounds, each the mean of enough runs to fill a fifth of a second, so that
# garbage collection counts. `times` scales the result.
timed <- function(code, times = 1) {
  run <- as.function(list(substitute(code)), parent.frame())
  since <- function(start) as.double(Sys.time()) - as.double(start)
  begun <- Sys.time()
  rounds <- NULL
  while (length(rounds) == 0 || (length(rounds) < 5 && since(begun) < 10)) {
    start <- Sys.time()
    runs <- 0
    while (runs == 0 || since(start) < 0.2) {
      value <- run()
      runs <- runs + 1
    }
    rounds <- c(rounds, since(start) / runs)
  }
  list(value = value, seconds = times * stats::median(rounds))
}

# Peak resident bytes of a new process while it runs `task(input)`, in all and over those before it.
peak_memory <- function(task, input) {
  if (!file.exists("/proc/self/clear_refs")) {
    return(c(total = NA, extra = NA))
  }
  environment(task) <- globalenv()
  callr::r(function(task, input) {
    peak <- function() {
      1024 * as.double(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE)))
    }
    loadNamespace("sdidkit")
    force(input)
    gc()
    cat(5, file = "/proc/self/clear_refs")
    before <- peak()
    task(input)
    c(total = peak(), extra = peak() - before)
  }, list(task, input))
}

difference <- function(ours, theirs) {
  if (length(theirs) == 1) abs(c(unclass(ours)) - c(unclass(theirs))) else NA
}

add_row <- function(kind, task, seconds, against, other, figure, apart = NA) {
  row <- data.frame(
    kind, task, seconds, against,
    other = c(other, NA)[1], figure = c(figure, NA)[1], apart,
    row.names = NULL
  )
  row[-c(1, 2, 4)] <- lapply(row[-c(1, 2, 4)], function(x) signif(as.double(x), 3))
  results$table <- rbind(results$table, row)
}

# How many times faster we are than a peer.
record <- function(task, ours, against, theirs, apart) {
  add_row(
    "speed-up", task, ours$seconds, against, theirs$seconds, theirs$seconds / ours$seconds, apart
  )
}

# How many times longer a task takes than a yardstick.
record_cost <- function(task, ours, against, yardstick) {
  if (!is.null(yardstick)) {
    add_row(
      "cost", task, ours$seconds, against, yardstick$seconds, ours$seconds / yardstick$seconds
    )
  }
}

record_figure <- function(task, what, figure) add_row("figure", task, NA, what, NA, figure)

run_sections <- function(sections) {
  chosen <- if (is.null(settings$only)) names(sections) else strsplit(settings$only, ",")[[1]]
  for (name in chosen) {
    message("Timing ", name)
    sections[[name]]()
  }
  cat(sprintf(
    "%s\nBLAS: %s\nThreads: %d\nKernels: %s\n\n", R.version.string, extSoftVersion()[["BLAS"]],
    getOption("sdidkit.threads"), sdidkit:::core_choose_kernels(FALSE)
  ))
  print(results$table, row.names = FALSE, right = FALSE)
  if (!is.null(settings$out)) utils::write.csv(results$table, settings$out, row.names = FALSE)
}
