test_that("bad matrices and counts are refused by name", {
  Y <- prop99$Y
  expect_refusal(
    synthdid_estimate(replace(Y, cbind(2, 3), NA), 38, 19), "input", "Arkansas", "1972"
  )
  expect_refusal(
    synthdid_estimate(unname(replace(Y, cbind(2, 3), Inf)), 38, 19), "input", "row 2", "column 3"
  )
  expect_refusal(sc_estimate(Y, 38, 1988), "argument", "T0")
  expect_refusal(did_estimate(Y, 39, 19), "argument", "N0")
  expect_refusal(synthdid_estimate(california_prop99, 38, 19), "argument", "panel.matrices")
  expect_refusal(synthdid_estimate(Y * 1e200, 38, 19), "limit", "Rescale")
  expect_refusal(sc_estimate(Y, 38, 19, maxiter = 5), "argument", "`maxiter`", "`max.iter`")
  expect_refusal(synthdid_estimate(Y, 38, 19, weights = list(omgea = 1)), "argument", "omega")
  expect_refusal(synthdid_estimate(Y, 38, 19, sparsify = function(x) 1), "argument", "sparsify")
})

test_that("covariates and weights are matched by name", {
  panel <- factor_panel(10, 2, 6, 2, covariates = 1)
  dimnames(panel$X) <- c(dimnames(panel$Y), "x")
  shuffled <- modifyList(panel, list(X = panel$X[12:1, 8:1, , drop = FALSE]))
  expect_identical(c(fit_panel(shuffled)), c(fit_panel(panel)))
  rownames(shuffled$X)[1] <- "stranger"
  expect_refusal(fit_panel(shuffled), "input", "u00012")
  omega <- weights(fit_panel(prop99))
  expect_equal(weights(fit_panel(prop99, weights = list(omega = rev(omega)))), omega)
})

test_that("weights off the simplex draw a warning", {
  expect_warning(
    fit_panel(prop99, weights = list(omega = rep(1, 38))), "sums to 38",
    class = "sdidkit_input_warning"
  )
})
