by_dates <- y ~ since(first) | unit + time
never <- is.infinite(staggered$adoption)

test_that("adoption dates give the fit of the dummy, however never is written", {
  for (value in list(NA, 0, Inf, 99, "")) {
    data <- transform(staggered, first = replace(adoption, never, value))
    expect_equal(results(shuffled(data), formula = by_dates), results())
  }
  between <- transform(staggered, first = adoption - 0.5)
  expect_equal(att(between, formula = by_dates), att())
  at_zero <- transform(staggered, time = time - 6, first = adoption - 6)
  expect_equal(att(at_zero, formula = by_dates), att())
})

test_that("they may be spelt in another way than the periods", {
  months <- seq(as.Date("2019-07-01"), by = "month", length.out = 12)
  spellings <- list(
    identity, format, function(x) format(x, "%Y-%m"), function(x) as.integer(format(x, "%Y%m")),
    function(x) as.POSIXct(format(x), "Asia/Tokyo"), function(x) as.integer(format(x, "%Y%m%d")),
    function(x) ifelse(is.na(x), NA, paste(month.abb[as.POSIXlt(x)$mon + 1], format(x, "%Y")))
  )
  for (period in spellings) {
    for (date in spellings) {
      data <- transform(
        staggered,
        time = period(months[time]), first = date(months[replace(adoption, never, NA)])
      )
      expect_equal(att(data, formula = by_dates), att())
    }
  }
})

test_that("dates that cannot be placed, or that change, are refused", {
  dated <- transform(staggered, time = as.Date("2020-01-01") + time, first = adoption)
  expect_refusal(att(dated, formula = by_dates), "input", "`first`", "2020-01-02")
  expect_refusal(
    att(transform(staggered, first = adoption + time %% 2), formula = by_dates), "input", "changes"
  )
})

test_that("dates and test cells in the treatment's place name the fix", {
  expect_refusal(att(formula = y ~ adoption | unit + time), "input", "since(adoption)")
  cells <- transform(staggered, cell = match(adoption, c(6, 8), 0))
  expect_refusal(att(cells, formula = y ~ cell | unit + time), "input", "test cells", "sdid_effects(")
  expect_refusal(
    att(transform(staggered, treated = !never), incomplete = "drop"), "design", "treated group"
  )
})
