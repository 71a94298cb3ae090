test_that("under a memory cap, oversized input is refused and exhaustion is an R error", {
  skip_on_cran()
  skip_unless_installed()
  skip_on_os(c("windows", "mac", "solaris"))
  script <- withr::local_tempfile(lines = deparse(quote({
    library(sdidkit)
    kind <- function(code) {
      cat(tryCatch(class(code)[1], error = function(error) class(error)[1]), "\n", sep = "")
    }
    kind(sdid(y ~ d | unit + time, data.frame(unit = 1:1e5, time = 1:1e5, y = 0, d = 0)))
    kind(sdid(PacksPerCapita ~ treated | State + Year, california_prop99, replications = 1e9))
    # The outcomes fit under the cap, and the solver's copies do not.
    Y <- runif(1e8)
    dim(Y) <- c(1e6, 100)
    kind(synthdid_estimate(Y, 999990, 99))
    kind(did_estimate(Y[1:9, ], 8, 99))
  })))
  command <- paste(
    "ulimit -v 2000000;", shQuote(file.path(R.home("bin"), "Rscript")), shQuote(script)
  )
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  expect_equal(
    system(command, intern = TRUE),
    paste0("sdidkit_", c("limit_error", "limit_error", "compute_error", "estimate"))
  )
})
