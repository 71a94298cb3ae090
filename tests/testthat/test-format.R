test_that("objects saved in format 1 print, plot and give the same effects in a new process", {
  skip_unless_installed()
  path <- normalizePath(test_path("fixtures", "format-1.rds"))
  environment(saved_results) <- globalenv()
  results <- callr::r(function(path, saved_results) {
    library(sdidkit)
    options(warn = 2)
    grDevices::pdf(NULL)
    lapply(readRDS(path)$objects, function(object) {
      print(object)
      print(plot(object))
      saved_results(object)
    })
  }, list(path, saved_results))
  expect_equal(results, readRDS(path)$results, tolerance = 1e-10)
})

test_that("a saved fit can be fitted again, and a later format is refused", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))$objects
  expect_equal(tidy(sdid_diagnostics(saved$fit)), tidy(saved$diagnostics))
  expect_equal(tidy(sdid_leave_one_out(saved$compare$fits$sdid)), tidy(saved$leave_one_out))
  saved$fit$format <- format_version + 1
  expect_refusal(coef(saved$fit), "input", "later version")
})

test_that("a fit is plain data", {
  fit <- fit_data(formula = with_covariates, se = "bootstrap", cluster = ~region, replications = 5)
  expect_true(all(rapply(unclass(fit), is.atomic)))
})
