changed <- function(...) panel.matrices(transform(california_prop99, ...))
utah <- with(california_prop99, State == "Utah" & Year == 1975)

test_that("empty rows are skipped, and half-empty ones are not", {
  expect_identical(panel.matrices(rbind(NA, california_prop99, NA))$Y, prop99$Y)
  expect_refusal(changed(State = replace(State, 7, NA)), "input", "`State`", "row 7")
})

test_that("a faulty cell is named", {
  expect_refusal(
    panel.matrices(california_prop99[!utah, ]), "input", "balanced panel", "Utah", "1975"
  )
  expect_refusal(
    panel.matrices(california_prop99[c(which(utah), 2:1209), ]), "input", "repeated", "Utah", "1975"
  )
  for (value in c(NA, Inf)) {
    expect_refusal(
      panel.matrices(replace(california_prop99, cbind(which(utah), 3), value)), "input", "Utah",
      "1975"
    )
  }
  expect_refusal(changed(treated = replace(treated, utah, NA)), "input", "`treated`", "Utah")
})

test_that("treatments that identify nothing are refused", {
  expect_refusal(changed(treated = treated * (Year < 1998)), "design", "California", "1998")
  expect_refusal(changed(treated = State == "California"), "design", "California", "first period")
  expect_refusal(changed(treated = Year >= 1989), "design", "control")
  expect_refusal(changed(treated = 0), "design", "no variation")
})

test_that("a panel past the limit is refused before it is laid out", {
  expect_refusal(panel.matrices(data.frame(1:3e4, 1:3e4, 0, 0)), "limit", "500,000,000")
})

test_that("a million rows in any order are laid out alike on threads", {
  panel <- factor_panel(49990, 10, 16, 4)
  expect_identical(panel.matrices(shuffled(as_long(panel)))$Y, panel$Y)
})
