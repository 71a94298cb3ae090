test_that("the printouts say what was done", {
  expect_snapshot(california())
  expect_snapshot(
    summary(
      fit_data(
        formula = with_covariates, method = "did", se = "jackknife", cluster = ~region,
        weights = ~size
      )
    )
  )
})
