test_that("Proposition 99 gives the published estimates", {
  expect_equal(c(fit_panel(prop99)), -15.603827873, tolerance = 1e-9)
  expect_equal(round(c(fit_panel(prop99, estimator = sc_estimate)), 1), -19.6)
  expect_equal(round(c(fit_panel(prop99, estimator = did_estimate)), 1), -27.3)
  difp <- fit_panel(prop99, weights = list(lambda = rep(1 / 19, 19)), eta.omega = 1e-6)
  expect_equal(round(c(difp), 1), -11.1)
})

test_that("the estimate is the weighted two-way regression's", {
  on_both_kernels(function() {
    for (solver in solvers) {
      for (panel in list(prop99, factor_panel(70, 4, 9, 3), factor_panel(7, 2, 70, 5))) {
        estimate <- fit_panel(panel, solver = solver)
        expect_equal(c(estimate), weighted_two_way(estimate), tolerance = 1e-9)
      }
    }
  })
})

test_that("unit and time shifts, scale and row order change nothing", {
  panel <- factor_panel(30, 4, 12, 4)
  Y <- panel$Y
  on_both_kernels(function() {
    for (solver in solvers) {
      refit <- function(Y) c(fit_panel(with_outcomes(panel, Y), solver = solver))
      expect_equal(refit(Y + 10 * sin(row(Y))), refit(Y), tolerance = 1e-9)
      expect_equal(refit(Y + 1e4), refit(Y), tolerance = 1e-9)
      expect_equal(refit(Y * 1e-7) * 1e7, refit(Y), tolerance = 1e-9)
      expect_equal(refit(Y[c(30:1, 34:31), ]), refit(Y), tolerance = 1e-9)
      # A time shift changes the first differences, so the noise level is held.
      held <- function(Y) c(fit_panel(with_outcomes(panel, Y), noise.level = 1, solver = solver))
      expect_equal(held(Y + col(Y)^2), held(Y), tolerance = 1e-9)
    }
  })
})

test_that("screening keeps the iterates with twins, unequal sizes, any scale and few periods", {
  on_both_kernels(function() {
    for (case in list(c(11, 1e-80), c(11, 1e80), c(3, 1), c(60, 1))) {
      panel <- factor_panel(4000, 5, case[1], 3)
      rows <- c(withr::with_seed(1, sort(sample(4000, replace = TRUE))), 4001:4005)
      panel$Y <- (case[2] * panel$Y * exp(2 * sin(1:4005)))[rows, ]
      estimate <- fit_panel(panel, sparsify = NULL, max.iter = 600, min.decrease = 0, eta.omega = 5)
      problem <- weight_problem(estimate, "omega")
      expect_equal(problem$x, plain_frank_wolfe(problem, 600), tolerance = 1e-9)
    }
  })
})

test_that("Frank-Wolfe follows the plain iterates, on cached and on screened gradients", {
  on_both_kernels(function() {
    for (donors in c(3, 64, 65, 300, 2048, 2500)) {
      estimate <- fit_panel(
        factor_panel(donors, 5, 11, 3),
        sparsify = NULL, max.iter = 300, min.decrease = 0
      )
      for (kind in c("omega", "lambda")) {
        problem <- weight_problem(estimate, kind)
        # On small problems it converges first, and the last steps are decided by rounding.
        expect_equal(
          problem$x, plain_frank_wolfe(problem, 300),
          tolerance = if (kind == "omega" && donors > 3) 1e-10 else 1e-6
        )
      }
    }
  })
})

test_that("ties go to the first vertex", {
  on_both_kernels(function() {
    for (donors in c(6, 150, 1100)) {
      panel <- factor_panel(donors, 1, 8, 2)
      twins <- list(Y = panel$Y[c(seq_len(donors), seq_len(donors + 1)), ], N0 = 2 * donors, T0 = 8)
      expect_lte(which.max(weights(fit_panel(twins, sparsify = NULL, max.iter = 1))), donors)
    }
  })
})

test_that("traces hold the objective and are padded", {
  estimate <- fit_panel(prop99)
  weights <- attr(estimate, "weights")
  expect_equal(lengths(weights[c("vals", "omega.vals", "lambda.vals")], FALSE), rep(1e4, 3))
  expect_equal(weights$omega.vals[1e4], objective(weight_problem(estimate, "omega")))
  expect_equal(
    weights$vals[1e4], weights$omega.vals[1e4] + objective(weight_problem(estimate, "lambda"))
  )
})

test_that("the R and C++ sparsifiers agree", {
  expect_equal(
    c(fit_panel(prop99, sparsify = function(x) drop_small_weights(x))), c(fit_panel(prop99)),
    tolerance = 1e-12
  )
})

test_that("the smallest designs give what is defined", {
  Y <- prop99$Y
  expect_equal(weights(synthdid_estimate(Y[38:39, ], 1, 19)), c(Wyoming = 1))
  expect_equal(c(synthdid_estimate(Y[, 19:31], 38, 1)), c(did_estimate(Y[, 19:31], 38, 1)))
  expect_refusal(sc_estimate(Y[, 19:31], 38, 1), "design", "noise.level")
  for (solver in solvers) {
    expect_equal(
      c(
        synthdid_estimate(
          outer(1:6 / 7, 1:8 / 3, "+") + 2 * outer(1:6 > 5, 1:8 > 6), 5, 6,
          solver = solver
        )
      ),
      2
    )
  }
})
