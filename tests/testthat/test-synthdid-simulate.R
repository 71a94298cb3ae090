test_that("the model recovers a planted autocorrelation, and draws panels like it", {
  withr::local_seed(1)
  noise <- t(replicate(200, arima.sim(list(ar = c(0.5, -0.2)), 100)))
  model <- estimate_dgp(outer(rnorm(200, sd = 9), rep(1, 100)) + noise, rep(0:1, 100), 1)
  expect_lt(max(abs(model$ar_coef - c(0.5, -0.2))), 0.04)
  expect_equal(mean(model$pi), 0.5, tolerance = 1e-6)
  panel <- simulate_dgp(model, 10, 5)
  expect_equal(c(dim(panel$Y), panel$N0, panel$T0), c(200, 100, 190, 95))
  expect_equal(sd(panel$Y), 1, tolerance = 0.02)
  expect_refusal(simulate_dgp(model[-1], 10, 5), "argument", "estimate_dgp")
})

test_that("Lindsey's density integrates to one and follows the normal", {
  fit <- lindsey_density_estimate(qnorm(ppoints(5000)), 60, 5)
  expect_equal(sum(fit$density) * diff(fit$centers[1:2]), 1, tolerance = 1e-6)
  expect_lt(max(abs(fit$density - dnorm(fit$centers))), 0.02)
})
