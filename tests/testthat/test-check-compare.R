test_that("a comparison is sdid() by each method", {
  fit <- function(method) {
    fit_data(method = method, se = "bootstrap", replications = 20, seed = 1, window = c(-4, 1))
  }
  table <- tidy(sdid_compare(fit("sdid"), c("sc", "mc", "joint")))
  for (k in 1:3) expect_equal(table[k, 2:7], tidy(fit(table$method[k]))[-1], ignore_attr = TRUE)
})
