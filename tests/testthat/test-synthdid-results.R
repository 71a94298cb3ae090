test_that("the controls table matches estimates by name and stops at the mass", {
  estimate <- fit_panel(prop99)
  table <- synthdid_controls(
    list(a = estimate, fit_panel(with_outcomes(prop99, prop99$Y[c(38:1, 39), ])))
  )
  expect_equal(colnames(table), c("a", "estimate 2"))
  expect_equal(rownames(table)[1:2], c("Nevada", "New Hampshire"))
  expect_equal(table[, 1], table[, 2])
  expect_true(sum(table[, 1]) >= 0.9 && sum(table[-nrow(table), 1]) < 0.9)
})

test_that("the effect curve averages to the estimate", {
  estimate <- fit_panel(factor_panel(10, 2, 6, 4, covariates = 1))
  expect_equal(mean(synthdid_effect_curve(estimate)), c(estimate))
})

test_that("the placebo is the same estimator on the pre periods", {
  estimate <- fit_panel(prop99, estimator = sc_estimate, solver = "exact")
  expect_equal(
    c(synthdid_placebo(estimate)), c(sc_estimate(prop99$Y[, 1:19], 38, 11, solver = "exact")),
    tolerance = 1e-6
  )
  expect_refusal(synthdid_placebo(estimate, 0.99), "design", "treated.fraction")
})
