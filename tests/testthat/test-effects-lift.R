sales <- transform(staggered, y = y + 60)
cells_of <- function(fit) subset(suppressMessages(augment(fit)), treated == 1)

test_that("totals and percents are those of the cells, for every design and group", {
  for (options in list(
    list(), list(weights = ~size), list(aggregate = "equal"), list(split = "period")
  )) {
    fit <- do.call(fit_data, c(list(sales), options))
    cells <- cells_of(fit)
    expect_equal(sdid_effects(fit, scale = "total")$estimate, sum(cells$.effect))
    totals <- rowsum(cells[c(".effect", ".counterfactual")], cells$time)
    on <- function(...) sdid_effects(fit, "period", ...)$estimate
    expect_equal(on(scale = "percent"), 100 * totals[[1]] / totals[[2]])
    expect_equal(on(scale = "total", cumulative = TRUE), cumsum(totals[[1]]))
    expect_equal(
      on(scale = "percent", cumulative = TRUE), 100 * cumsum(totals[[1]]) / cumsum(totals[[2]])
    )
  }
})

test_that("the mean's interval maps to both, and a running total ends at the total", {
  fit <- fit_data(sales, se = "scaled", seed = 1)
  ends <- function(...) {
    unlist(utils::tail(sdid_effects(fit, ...), 1)[c("conf.low", "conf.high")], use.names = FALSE)
  }
  observed <- sales$y[sales$treated == 1]
  expect_equal(ends(scale = "total"), length(observed) * ends())
  expect_equal(ends(scale = "percent"), 100 * ends() / (mean(observed) - ends()))
  expect_equal(ends("period", cumulative = TRUE, scale = "total"), ends(scale = "total"))
  expect_equal(sdid_effects(fit, scale = "percent")$p.value, tidy(fit)$p.value)
})

test_that("a logged outcome gives its lift in its own units", {
  data <- transform(sales, y = size * time * (1 + 0.25 * treated))
  for (formula in c(log(y) ~ treated | unit + time, log10(y) ~ treated | unit + time)) {
    fit <- fit_data(data, formula = formula, method = "did")
    expect_equal(sdid_effects(fit, scale = "percent")$estimate, 25)
    expect_equal(sdid_effects(fit, scale = "total")$estimate, sum(data$y * data$treated) / 5)
  }
  paths <- counterfactual_paths(fit)
  expect_equal(paths$observed / paths$counterfactual, 1 + 0.25 * (paths$column >= paths$cohort))
})

test_that("a percent of a counterfactual near zero, or of both signs, is refused", {
  centred <- transform(staggered, y = y - mean(y[treated == 1]) + 1)
  expect_refusal(
    sdid_effects(fit_data(centred), scale = "percent"), "design", "counterfactual", "total"
  )
  launched <- transform(staggered, y = abs(y) / 100 + 10 * treated)
  expect_refusal(sdid_effects(fit_data(launched), scale = "percent"), "design", "near zero")
  expect_no_match(paste(capture.output(print(fit_data(centred))), collapse = ""), "% of")
})

test_that("both lift plots draw, with or without intervals and gaps", {
  gappy <- suppressMessages(fit_data(sales[-c(5, 359), ], incomplete = "fill"))
  for (fit in list(
    california(), gappy, fit_data(sales, window = c(-3, 0), se = "bootstrap", seed = 1)
  )) {
    for (type in c("counterfactual", "cumulative")) expect_draws(plot(fit, type))
  }
})
