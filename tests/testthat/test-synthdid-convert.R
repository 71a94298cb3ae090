test_that("estimates convert both ways", {
  estimate <- fit_panel(factor_panel(10, 3, 6, 2))
  plain <- as_synthdid(estimate, plain = TRUE)
  expect_identical(class(plain), "synthdid_estimate")
  expect_identical(as_sdidkit(plain), estimate)
  attr(plain, "sdidkit") <- NULL
  expect_identical(synthdid_se(plain, "jackknife"), synthdid_se(estimate, "jackknife"))
  expect_refusal(as_sdidkit(1), "argument", "synthdid_estimate")
})

test_that("each package's objects use its own methods, in either order of loading", {
  skip_unless_installed()
  skip_if(!nzchar(system.file(package = "synthdid")), "synthdid is not installed")
  for (packages in list(c("sdidkit", "synthdid"), c("synthdid", "sdidkit"))) {
    homes <- callr::r(function(packages) {
      for (package in packages) library(package, character.only = TRUE)
      home <- function(class) environmentName(environment(utils::getS3method("vcov", class)))
      c(home("sdidkit_estimate"), home("synthdid_estimate"))
    }, list(packages))
    expect_equal(homes, c("sdidkit", "synthdid"))
  }
})

test_that("small, tied, wide and long panels give synthdid's numbers", {
  skip_if(!nzchar(system.file(package = "synthdid")), "synthdid is not installed")
  tied <- factor_panel(12, 1, 8, 3)
  tied$Y[1:4, ] <- tied$Y[5:8, ]
  panels <- list(
    factor_panel(4, 1, 3, 2), tied, factor_panel(90, 3, 5, 2), factor_panel(12, 3, 70, 4),
    factor_panel(12, 3, 7, 3, covariates = 2)
  )
  for (panel in panels) {
    for (name in c("synthdid_estimate", "sc_estimate", "did_estimate")) {
      results <- lapply(c("sdidkit", "synthdid"), function(package) {
        estimate <- fit_panel(panel, max.iter = 400, estimator = getExportedValue(package, name))
        c(
          estimate, unlist(attr(estimate, "weights")[c("omega", "lambda")]),
          withr::with_seed(1, vcov(estimate, "placebo", 8))
        )
      })
      expect_equal(results[[1]], results[[2]], tolerance = 1e-9)
    }
  }
})
