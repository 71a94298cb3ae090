test_that("results are identical for any thread count, and in forked processes", {
  for (solver in solvers) {
    estimate <- fit_panel(factor_panel(20, 4, 10, 3), solver = solver)
    errors <- function(threads) {
      withr::local_options(sdidkit.threads = threads)
      withr::with_seed(
        1, vapply(resampling_methods, function(method) c(vcov(estimate, method, 40)), 0)
      )
    }
    expect_identical(errors(2), errors(1))
    expect_identical(errors(7), errors(1))
    if (.Platform$OS.type == "unix") {
      expect_identical(parallel::mclapply(2:3, errors, mc.cores = 2)[[2]], errors(1))
    }
  }
})

test_that("the default thread count respects the limits set for it", {
  withr::local_options(sdidkit.threads = NULL)
  expect_equal(withr::with_envvar(c(OMP_THREAD_LIMIT = 1), thread_count()), 1)
  expect_lte(withr::with_envvar(c(`_R_CHECK_LIMIT_CORES_` = "TRUE"), thread_count()), 2)
  expect_refusal(
    withr::with_options(list(sdidkit.threads = 0), thread_count()), "argument", "sdidkit.threads"
  )
})

test_that("tests can force the portable kernels", {
  expect_equal(core_choose_kernels(TRUE), "portable")
})

test_that("an interrupt stops long work, which shows progress, and R goes on", {
  skip_unless_installed()
  skip_on_os("windows")
  process <- callr::r_bg(function(panel) {
    options(cli.progress_show_after = 0, sdidkit.threads = 2)
    estimate <- do.call(sdidkit::synthdid_estimate, c(panel, solver = "exact"))
    attr(estimate, "sdidkit")$solver <- "frank_wolfe"
    attr(estimate, "opts")[c("max.iter", "min.decrease")] <- list(2e9, 0)
    run <- function() suppressMessages(stats::vcov(estimate), classes = "sdidkit_message")
    outcome <- tryCatch(run(), interrupt = function(condition) "interrupted")
    list(outcome, c(do.call(sdidkit::did_estimate, panel)))
  }, list(factor_panel(500, 5, 20, 5)))
  withr::defer(process$kill())
  process$poll_io(60000)
  expect_match(process$read_error(), "Replicates")
  process$interrupt()
  process$wait(60000)
  expect_equal(
    process$get_result(), list("interrupted", c(do.call(did_estimate, factor_panel(500, 5, 20, 5))))
  )
})
