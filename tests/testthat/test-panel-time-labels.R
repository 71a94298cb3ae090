test_that("labels in every common form are put in the order of time", {
  withr::local_locale(c(LC_TIME = "C"))
  withr::local_seed(1)
  months <- seq(as.Date("2019-06-15"), by = "month", length.out = 30)
  number <- as.integer(format(months, "%m"))
  year <- format(months, "%Y")
  formats <- c(
    "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%b %Y", "%B %d, %Y", "%d%b%Y", "%Y %b", "%Y%m",
    "%Y-%m-%dT10:00:00Z", "%G-W%V"
  )
  forms <- c(lapply(formats, format, x = months), list(
    paste0(year, "m", number), paste0(year, "-", number), paste0(number, "/", year),
    as.character(-12:17),
    paste0("Q", 0:29 %% 4 + 1, " ", 2000 + 0:29 %/% 4),
    paste0(2000 + 0:29 %/% 4, "Q", 0:29 %% 4 + 1),
    paste("week", 1:30), paste0("t", -9:20), paste0("wave-", 1:30),
    paste("1/13/2020", c("12:30 AM", "9:00 AM", "1:00 PM"))
  ))
  for (labels in forms) {
    shuffled <- sample(labels)
    expect_equal(lapply(time_orders(shuffled), function(order) shuffled[order]), list(labels))
  }
})

test_that("labels with two orders, or none, are not guessed at", {
  expect_length(time_orders(c("01/02/2020", "02/01/2020")), 2)
  expect_length(time_orders(c("2020.2", "2020.11")), 2)
  expect_length(time_orders(c("Dec-99", "Jan-00")), 2)
  for (labels in list(
    c("2020-6", "2020-06"), c("Jan", "Feb"), c("2020Q1", "2020m2"), c("pre 2", "post 1"),
    c("1", "x")
  )) {
    expect_length(time_orders(labels), 0)
  }
})

test_that("random text gives a permutation or a classed error", {
  withr::local_seed(1)
  pieces <- c(
    0:12, "2020", "99", "-", "/", ".", " ", ":", "q", "M", "jan", "May", "T", "{", "\\", "e",
    "\u00e9", "\xff"
  )
  outcomes <- replicate(600, {
    shape <- sample(pieces, sample(5, 1), replace = TRUE)
    labels <- unique(
      replicate(
        4, paste(replace(shape, sample(length(shape), 1), sample(pieces[1:17], 1)), collapse = "")
      )
    )
    read <- function(labels) {
      tryCatch(read_periods(labels, "t")$labels, sdidkit_input_error = function(error) NULL)
    }
    c(
      same = identical(read(labels), read(rev(labels))),
      read = setequal(read(labels), tidy_text(labels)), refused = is.null(read(labels))
    )
  })
  expect_true(all(outcomes["same", ]))
  expect_true(all(xor(outcomes["read", ], outcomes["refused", ])))
  expect_gt(sum(outcomes["read", ]), 10)
})
