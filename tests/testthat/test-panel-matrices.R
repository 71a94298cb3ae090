test_that("the matrices hold the data, controls first", {
  data <- transform(california_prop99, price = sqrt(PacksPerCapita))
  setup <- panel.matrices(data[rev(seq_len(nrow(data))), ], "State", "Year", covariates = "price")
  expect_equal(setup$Y[cbind(as.character(data$State), data$Year)], data$PacksPerCapita)
  expect_equal(setup$X[, , "price"], sqrt(setup$Y))
  expect_equal(c(setup$N0, setup$T0, sum(setup$W[39, ]), sum(setup$W)), c(38, 19, 12, 12))
  expect_equal(rownames(panel.matrices(data, treated.last = FALSE)$Y)[3], "California")
})

test_that("wrong columns and staggered adoption are refused", {
  expect_refusal(panel.matrices(california_prop99, treated = 4), "argument", "`treatment =`")
  expect_refusal(
    panel.matrices(california_prop99, outcome = "packs"), "input", "packs", "PacksPerCapita"
  )
  expect_refusal(panel.matrices(california_prop99, outcome = 2), "argument", "time and the outcome")
  staggered <- transform(california_prop99, treated = treated | (State == "Utah" & Year > 1995))
  expect_refusal(panel.matrices(staggered), "design", "not simultaneous", "sdid()")
})

test_that("timesteps() gives dates only for dates", {
  expect_identical(timesteps(prop99$Y), as.character(1970:2000))
  expect_identical(
    timesteps(cbind("2020-01-31" = 1, "2020-02-29" = 2)), as.Date(c("2020-01-31", "2020-02-29"))
  )
})
