test_that("errors blame the user's call and keep names as data", {
  data <- transform(california_prop99, State = sub("Alabama", "{1 + 1} %s", State))[-1, ]
  error <- expect_error(synthdid_plot(panel.matrices(data)), "{1 + 1} %s", fixed = TRUE)
  expect_equal(conditionCall(error), quote(panel.matrices(data)))
})

test_that("long lists are cut to a few items and a count", {
  expect_equal(listed(letters), "a, b, c and 23 more")
  expect_equal(listed(1:2), "1 and 2")
})
