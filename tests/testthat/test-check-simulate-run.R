test_that("an interrupted study resumes to the same results", {
  fit <- fit_data()
  path <- withr::local_tempfile()
  study <- function(...) sdid_simulate(fit, simulations = 8, seed = 1, ...)
  calls <- 0
  count <- function() if ((calls <<- calls + 1) == 4) stop("interrupted")
  suppressMessages(
    trace("draw_panel", as.call(list(count)), print = FALSE, where = asNamespace("sdidkit"))
  )
  withr::defer(suppressMessages(untrace("draw_panel", where = asNamespace("sdidkit"))))
  expect_error(study(checkpoint = path), "interrupted")
  resumed <- study(checkpoint = path)
  expect_equal(calls, 9)
  expect_identical(resumed, study())
})

test_that("a file that is not this study's checkpoint is left alone", {
  path <- withr::local_tempfile(lines = "notes")
  expect_refusal(sdid_simulate(fit_data(), checkpoint = path), "input", "another path")
  expect_equal(readLines(path), "notes")
  unlink(path)
  sdid_simulate(fit_data(), simulations = 2, checkpoint = path)
  expect_refusal(sdid_simulate(fit_data(), "did", checkpoint = path), "input", "another path")
  expect_refusal(
    sdid_simulate(fit_data(), checkpoint = file.path(path, "x")), "input", "Could not write"
  )
})
