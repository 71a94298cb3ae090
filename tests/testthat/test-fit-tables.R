test_that("weighted lm on augment()'s weights returns the ATT", {
  block <- california(se = "none")
  expect_equal(
    coef(
      lm(PacksPerCapita ~ treated + State + factor(Year), augment(block), weights = .weight)
    )["treated"],
    coef(block)
  )
  for (split in c("cohort", "interval")) {
    fit <- fit_data(
      formula = with_covariates, weights = ~size, donors = "not_yet_treated", split = split
    )
    stacked <- augment(fit, stacked = TRUE)
    expect_equal(
      coef(
        lm(.adjusted ~ treated + .block:unit + .block:factor(time), stacked, weights = .weight)
      )["treated"],
      coef(fit)
    )
  }
})

test_that("augment() follows the input's rows", {
  data <- staggered[withr::with_seed(1, sample(nrow(staggered))), ]
  fit <- fit_data(data)
  expect_message(rows <- augment(fit), "stacked")
  expect_equal(rows[names(data)], data)
  expect_equal(with(subset(rows, treated == 1), mean(y - .counterfactual)), coef(fit)[[1]])
})

test_that("the weights, intercepts and series agree with the data", {
  fit <- california(se = "none")
  omega <- weights(fit, "unit")
  lambda <- weights(fit, "time")
  series <- sdid_series(fit)
  expect_equal(series$synthetic, c(omega$weight %*% prop99$Y[omega$unit, ]))
  expect_equal(omega$intercept[1], with(subset(series, !post), mean(treated - synthetic)))
  expect_equal(
    lambda$intercept[1], mean(prop99$Y[1:38, 20:31]) - mean(prop99$Y[1:38, 1:19] %*% lambda$weight)
  )
  expect_equal(series$gap[series$post], synthdid_effect_curve(as_synthdid(fit)))
})
