test_that("leaving a donor out is sdid() without it", {
  for (adjust in c("projected", "optimized")) {
    fit <- function(data) {
      fit_data(
        data,
        formula = with_covariates, adjust = adjust, solver = "frank_wolfe", weights = ~size
      )
    }
    table <- tidy(sdid_leave_one_out(fit(staggered), c("u00003", "u00007")))
    for (k in 1:2) {
      expect_equal(table$estimate[k], coef(fit(subset(staggered, unit != table$unit[k])))[[1]])
    }
  }
  expect_refusal(sdid_leave_one_out(fit_data(), "u00030"), "argument", "u00030")
})
