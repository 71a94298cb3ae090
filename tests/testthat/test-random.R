test_that("a seed leaves the caller's stream as it was, even if there was none", {
  withr::local_seed(5)
  stream <- .Random.seed
  seeded <- fit_data(se = "bootstrap", seed = 1, replications = 10)
  expect_identical(.Random.seed, stream)
  rm(".Random.seed", envir = globalenv())
  expect_identical(fit_data(se = "bootstrap", seed = 1, replications = 10), seeded)
  sdid_simulate(seeded, "did", 2, se = "none", seed = 1)
  expect_false(exists(".Random.seed", globalenv()))
  expect_equal(RNGkind()[1], "Mersenne-Twister")
})
