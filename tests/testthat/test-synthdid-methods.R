test_that("an estimate prints synthdid's line", {
  expect_output(
    print(fit_panel(prop99)),
    "synthdid: -15.604 +- NA. Effective N0/N0 = 16.4/38~0.4. Effective T0/T0 = 2.8/19~0.1. N1,T1 = 1,12.",
    fixed = TRUE
  )
})

test_that("the accessors agree with one another", {
  estimate <- fit_panel(factor_panel(15, 4, 8, 3))
  row <- tidy(estimate)
  expect_equal(row$estimate, coef(estimate)[["ATT"]])
  expect_equal(row$std.error, c(summary(estimate, fast = TRUE)$se))
  expect_equal(
    c(confint(estimate, method = "jackknife")),
    row$estimate + qnorm(c(0.025, 0.975)) * row$std.error
  )
  expect_named(weights(estimate, "time"), as.character(1:8))
})

test_that("arithmetic drops the class, and with it the old interval", {
  estimate <- fit_panel(prop99)
  expect_identical(100 * estimate, matrix(100 * c(estimate)))
  expect_identical(-estimate, abs(estimate))
})
