# The one reader behind both interfaces works in two stages, so that a message about any value can
# name its unit and period. This is the first: it finds each row's unit and period.

# `keys` is a named list of the unit and time columns. The result's `rows` are the rows
# of the data that are not wholly empty, and `unit` and `period` index them into `units` and
# `periods`.
index_rows <- function(data, keys) {
  names <- names(keys)
  keys <- Map(plain_column, keys, names)
  rows <- seq_len(nrow(data))
  blank <- which(is_blank(keys[[1]]) | is_blank(keys[[2]]))
  if (length(blank) > 0) {
    check_rows_empty(data, blank, keys, names)
    rows <- rows[-blank]
    keys <- lapply(keys, take_rows, rows)
  }
  units <- read_units(keys[[1]])
  periods <- read_periods(keys[[2]], names[2])
  check_cells(length(units$names), length(periods$labels), sprintf(
    "Check that %s and %s are the unit and the time, or use coarser periods.",
    ticked(names[1]), ticked(names[2])
  ))
  list(
    rows = rows, unit = units$index, period = periods$index, units = units$names,
    periods = periods$values, labels = periods$labels, names = names
  )
}

take_rows <- function(x, rows) {
  if (length(rows) == length(x)) {
    return(x)
  }
  taken <- x[rows]
  attr(taken, "labels") <- attr(x, "labels")
  oldClass(taken) <- oldClass(x)
  taken
}

check_rows_empty <- function(data, blank, keys, names) {
  empty <- function(x) if (is.atomic(x) && is.null(dim(x))) is_blank(x[blank]) else TRUE
  partial <- blank[!Reduce(`&`, lapply(data, empty))]
  if (length(partial) > 0) {
    lacking <- vapply(keys, function(key) any(is_blank(key[partial])), NA)
    fail("input", sprintf(
      "%s is missing in row %s.", paste(ticked(names[lacking]), collapse = " or "), listed(partial)
    ), "Every row needs its unit and its period. Fill them in, or remove those rows.")
  }
  if (length(blank) == nrow(data)) {
    fail("input", "Every row of the data is empty.", "Check how they were read.")
  }
}

# Names the cells at some positions among the indexed rows.
cell_namer <- function(index) {
  function(at) {
    shown <- utils::head(at, 3)
    listed_cells(index$units[index$unit[shown]], index$labels[index$period[shown]], length(at))
  }
}

read_column <- function(x, name, index, read = read_numbers) {
  read(take_rows(plain_column(x, name), index$rows), name, cell_namer(index))
}
