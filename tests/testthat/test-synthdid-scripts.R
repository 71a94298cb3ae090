# What published scripts do with synthdid's results.

estimate <- fit_panel(factor_panel(12, 3, 8, 3))

test_that("arithmetic keeps a plain 1 by 1 matrix", {
  expect_identical(estimate / 2, matrix(c(estimate) / 2))
  expect_identical(round(-estimate, 1)[1, 1], round(-c(estimate), 1))
  expect_identical(estimate + c(-1, 1), c(estimate) + c(-1, 1))
})

test_that("a method that synthdid ignores gives its result, with a warning", {
  seeded <- function(code) withr::with_seed(1, code)
  expect_warning(
    variance <- seeded(vcov(estimate, se.method = "placebo")), "bootstrap.*method = \"placebo\""
  )
  expect_identical(variance, seeded(vcov(estimate)))
  expect_warning(summarised <- seeded(summary(estimate, method = "placebo")), "this is the bootstrap")
  expect_identical(summarised, seeded(summary(estimate)))
  expect_refusal(vcov(estimate, metod = "placebo"), "argument", "`metod`")
})

test_that("chances are recycled over a larger model", {
  model <- estimate_dgp(prop99$Y, 1:39 %% 4 == 0, 3)
  draw <- function(pi) withr::with_seed(1, simulate_dgp(replace(model, "pi", list(pi)), 5, 8))
  expect_identical(draw(model$pi[1:30]), draw(model$pi[c(1:30, 1:9)]))
})
