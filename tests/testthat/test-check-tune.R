test_that("the score is the validation error, and the best pair goes into sdid()", {
  panel <- factor_panel(15, 3, 12, 3)
  tuned <- sdid_tune(fit_data(as_long(panel)), c(0.1, 3), c(1e-6, 1), validation = 4)
  table <- tidy(tuned)
  expected <- mapply(function(omega, lambda) {
    sqrt(
      mean(
        synthdid_effect_curve(
          synthdid_estimate(
            panel$Y[, 1:12], 15, 8,
            eta.omega = omega, eta.lambda = lambda, solver = "exact"
          )
        )^2
      )
    )
  }, table$eta_omega, table$eta_lambda)
  expect_equal(table$rmse, expected)
  expect_false(is.unsorted(expected))
  expect_equal(
    coef(fit_data(as_long(panel), tuning = tuned))[[1]],
    c(
      fit_panel(
        panel,
        eta.omega = table$eta_omega[1], eta.lambda = table$eta_lambda[1], solver = "exact"
      )
    )
  )
  expect_refusal(sdid_tune(fit_data(method = "did")), "argument", "no weight penalty")
  expect_refusal(sdid_tune(fit_data(), validation = 5), "argument", "from 1 to 4")
})
