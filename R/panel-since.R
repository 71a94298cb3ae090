# `since(first)`: a treatment from a column of adoption dates.

is_since <- function(expression) rlang::is_call(expression, "since")

read_formula_treatment <- function(term, source) {
  if (length(term) == 0) {
    return(list(none = logical(length(source$index$rows))))
  }
  if (!is_since(term[[1]])) {
    return(read_terms(term, source, "treatment", read_treatment))
  }
  if (length(term[[1]]) != 2) {
    fail("argument", "`since()` takes one column of adoption dates.", "Write it as `since(first)`.")
  }
  dates <- with_labels(list(term[[1]][[2]]))
  first <- read_terms(dates, source, "treatment", function(x, ...) x)[[1]]
  index <- source$index
  key <- new_key(first)
  column <- first_treated_columns(key_values(key), index, names(dates))[core_rank_rows(key)]
  check_one_date(column, index, names(dates))
  rlang::set_names(list(core_rank_rows(index$time) >= column), names(term))
}

# The first period at or after each date. Inf for never.
first_treated_columns <- function(dates, index, name) {
  if (is_text(dates)) dates <- tidy_text(dates)
  format <- attr(dates, "format.stata", exact = TRUE)
  if (is.null(stata_labels(0, format))) format <- attr(index$periods, "format.stata")
  if (is.numeric(dates) && !is.null(stata_labels(0, format))) {
    known <- is.finite(dates) & (dates != 0 | stata_labels(0, format) %in% index$labels)
    dates <- replace(
      rep(NA_character_, length(dates)), known, stata_labels(round(as.double(dates[known])), format)
    )
  }
  columns <- as.double(match_periods(dates, index$periods, index$labels))
  never <- is.na(dates) | (is.na(columns) & means_never(dates))
  # The year 9999 lies after any calendar, however the periods are spelt.
  if (!is.numeric(index$periods) || !is.null(coded_dates(index$periods))) {
    never <- never | (is.na(columns) & as.character(dates) %in% "9999")
  }
  between <- is.na(columns) & !never
  if (any(between)) columns[between] <- place_dates(dates[between], index, name)
  replace(columns, never | columns > length(index$labels), Inf)
}

means_never <- function(dates) {
  if (is.character(dates)) {
    return(is_missing_text(dates) | tolower(dates) %in% c("0", "inf", "never"))
  }
  numbers <- as.double(unclass(dates))
  numbers == Inf | (!is.object(dates) & numbers == 0)
}

place_dates <- function(dates, index, name) {
  periods <- index$periods
  after <- function(x, starts) findInterval(x, starts, left.open = TRUE) + 1
  same_kind <- !is_text(periods) && !is.character(dates) &&
    identical(oldClass(dates), oldClass(periods))
  # 20200115 and 202001 are both numbers, but on two scales.
  two_codes <- is.numeric(dates) && is.numeric(periods) && !is.null(coded_dates(periods)) &&
    !is.null(coded_dates(dates)) && abs(log10(dates[1] / periods[1])) > 0.5
  if (same_kind && !two_codes) {
    return(after(as.double(unclass(dates)), as.double(unclass(periods))))
  }
  clock <- period_clock(periods)
  scale <- if (is.null(clock$seconds)) "count" else "seconds"
  alike <- function(reading) {
    is.null(reading$seconds) == is.null(clock$seconds) && !anyNA(reading[[scale]])
  }
  readings <- if (!is.null(clock) && !isTRUE(clock$uncertain)) {
    lapply(Filter(alike, possible_clocks(dates, clock$per_year)), `[[`, scale)
  }
  # Of two ways to read "01/02/2020", one may hit the periods.
  hits <- vapply(readings, function(times) sum(times %in% clock[[scale]]), 0)
  columns <- unique(lapply(readings[hits == max(hits, 0)], after, clock[[scale]]))
  if (length(columns) != 1) {
    fail("input", sprintf(
      "The adoption dates in %s cannot be placed among the periods of %s: %s.", ticked(name),
      ticked(index$names[2]), listed_names(dates)
    ), sprintf(
      "Write them as the periods are, such as %s, with NA for never.",
      quoted(index$labels[1])
    ))
  }
  columns[[1]]
}

# A unit's rows may lack the date, as before it adopts, but must not give two.
check_one_date <- function(column, index, name) {
  dated <- which(is.finite(column))
  unit <- core_rank_rows(index$unit)[dated]
  other <- column[dated] != column[dated][match(unit, unit)]
  if (any(other)) {
    fail(
      "input",
      sprintf(
        "%s changes over time for %s.", ticked(name), listed_names(index$units[unique(unit[other])])
      ),
      "Give each unit one adoption date."
    )
  }
}
