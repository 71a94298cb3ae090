test_that("errors blame the user's call and keep names as data", {
  data <- transform(california_prop99, State = sub("Alabama", "{1 + 1} %s", State))[-1, ]
  error <- expect_error(synthdid_plot(panel.matrices(data)), "{1 + 1} %s", fixed = TRUE)
  expect_equal(conditionCall(error), quote(panel.matrices(data)))
})

test_that("long lists are cut to a few items and a count", {
  expect_equal(listed(letters), "a, b, c and 23 more")
  expect_equal(listed(1:2), "1 and 2")
})

test_that("the commonest messages read well", {
  said <- function(code) cat(tryCatch(code, condition = conditionMessage))
  expect_snapshot({
    said(panel.matrices(california_prop99[-(1:5), ]))
    said(synthdid_estimate(prop99$Y, 38, 1988))
    said(california(se = "bootstrap"))
    said(california(tuning = sdid_tuning(max_iter = 3)))
  })
})
