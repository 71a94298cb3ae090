refit_rows <- function(estimate, rows, N0, ...) {
  weights <- attr(estimate, "weights")
  omega <- weights$omega[rows[seq_len(N0)]]
  weights$omega <- if (sum(omega) > 0) omega / sum(omega) else rep(1 / N0, N0)
  setup <- attr(estimate, "setup")
  panel <- list(
    Y = unname(setup$Y[rows, ]), N0 = N0, T0 = setup$T0, X = setup$X[rows, , , drop = FALSE]
  )
  c(
    fit_panel(
      c(panel, modifyList(attr(estimate, "opts"), list(...))),
      weights = weights,
      solver = attr(estimate, "sdidkit")$solver
    )
  )
}

population_sd <- function(x) sqrt(mean((x - mean(x))^2))

test_that("each method is a loop of refits, and leaves the random stream alike", {
  for (solver in solvers) {
    for (covariates in 0:1) {
      estimate <- fit_panel(
        factor_panel(9, 2, 8, 3, covariates = covariates),
        solver = solver, max.iter = 500
      )
      draw <- function() {
        repeat {
          rows <- sort(sample(11, replace = TRUE))
          if (any(rows > 9) && any(rows <= 9)) {
            return(refit_rows(estimate, rows, sum(rows <= 9)))
          }
        }
      }
      expect_equal(
        withr::with_seed(1, c(synthdid_se(estimate, replications = 30), runif(1))),
        withr::with_seed(1, c(population_sd(replicate(30, draw())), runif(1)))
      )
      expect_equal(
        withr::with_seed(1, c(synthdid_se(estimate, "placebo", 30))),
        withr::with_seed(1, population_sd(replicate(30, refit_rows(estimate, sample(9), 7))))
      )
      left_out <- vapply(1:11, function(i) {
        refit_rows(estimate, (1:11)[-i], 9 - (i <= 9), update.omega = FALSE, update.lambda = FALSE)
      }, 0)
      expect_equal(c(synthdid_se(estimate, "jackknife")), sqrt(10) * population_sd(left_out))
    }
  }
})

test_that("sharing the placebo's repeated problems changes nothing", {
  estimate <- fit_panel(prop99)
  expect_equal(
    withr::with_seed(2, c(synthdid_se(estimate, "placebo", 60), runif(1))),
    withr::with_seed(
      2, c(population_sd(replicate(60, refit_rows(estimate, sample(38), 37))), runif(1))
    )
  )
})

test_that("an undefined standard error is explained", {
  estimate <- fit_panel(prop99)
  expect_message(expect_identical(vcov(estimate), matrix(NA_real_)), "placebo")
  expect_refusal(vcov(estimate, replications = 2e6), "limit", "1,000,000")
  expect_refusal(vcov(fit_panel(factor_panel(3, 3, 5, 2)), "placebo"), "design", "more controls")
})

test_that("refits keep the user's sparsify, and its errors", {
  calls <- 0
  estimate <- fit_panel(factor_panel(8, 2, 6, 2), sparsify = function(x) {
    calls <<- calls + 1
    if (calls > 12) stop("enough")
    x
  })
  vcov(estimate, replications = 5)
  expect_equal(calls, 12)
  expect_error(vcov(estimate), "enough")
})
