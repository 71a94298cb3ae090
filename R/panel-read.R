# The one reader behind both interfaces. It works in two stages, so that a message about any value
# can name its unit and period.

check_data <- function(data, name) {
  if (!is.data.frame(data)) {
    refuse_argument(name, "a data frame with a row for each unit and period", data)
  }
  if (nrow(data) == 0) {
    fail("input", sprintf("`%s` has no rows.", name), "Check how it was read and filtered.")
  }
}

# A column by its name or position.
column_position <- function(data, column, argument) {
  if (is_string(column)) {
    position <- which(names(data) == column)
    if (length(position) > 1) {
      fail("input", sprintf("Several columns are named %s.", ticked(column)), "Rename them.")
    }
  } else if (is_number(column)) {
    position <- which(seq_along(data) == column)
  } else {
    refuse_argument(argument, "a column's name or number", column)
  }
  if (length(position) == 0) {
    fail(
      "input", sprintf("The data have no column %s for the %s.", described(column), argument),
      c(
        sprintf("The columns are %s.", listed(ticked(names(data)), shown = 12)),
        if (ncol(data) == 1) "A single column suggests a file read with the wrong `sep`."
      )
    )
  }
  position
}

# Stage one. `keys` is a named list of the unit and time columns. The result's `rows` are the rows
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

# Stage two. `values` is a named list of the outcomes and covariates, and `treatment` a named list
# of one, all from read_column(). Returns the `units` kept; `cells`, a matrix of each unit and
# period's position among the indexed rows; each unit's count of `untreated` periods; and the names
# of the units `dropped`, by cause.
#
# `incomplete` is "error" or "drop", or NULL where the caller has no such argument.
arrange_panel <- function(index, values, treatment, incomplete = NULL) {
  drop <- identical(incomplete, "drop")
  remedy <- if (is.null(incomplete)) "remove those units" else "use `incomplete = \"drop\"`"
  cells <- complete_cells(index)
  gappy <- if (is.null(cells)) units_lacking_rows(index, drop, remedy)
  columns <- c(values, treatment)
  for (k in seq_along(columns)) {
    gappy <- union(
      gappy, units_lacking_values(columns[[k]], names(columns)[k], index, drop, remedy)
    )
  }
  kept <- setdiff(seq_along(index$units), gappy)
  if (length(kept) == 0) {
    fail("input", "No unit has complete data in every period.", "Use fewer periods or covariates.")
  }
  if (length(gappy) > 0) cells <- cells_of_units(index, kept)
  untreated <- count_untreated(treatment, cells, index)
  always <- untreated == 0
  if (any(always)) {
    if (!drop || all(always)) refuse_always_treated(index$units[kept[always]], remedy)
    cells <- cells[!always, , drop = FALSE]
  }
  check_contrast(untreated[!always], index$labels, names(treatment))
  list(
    units = index$units[kept[!always]], cells = cells, untreated = untreated[!always],
    dropped = list(
      incomplete = index$units[sort(gappy)], always_treated = index$units[kept[always]]
    )
  )
}

cell_numbers <- function(index) index$unit + (index$period - 1L) * length(index$units)

# NULL unless every cell has exactly one row.
complete_cells <- function(index) {
  if (length(index$rows) != length(index$units) * length(index$labels)) {
    return(NULL)
  }
  cells <- matrix(0L, length(index$units), length(index$labels))
  cells[cell_numbers(index)] <- seq_along(index$rows)
  if (min(cells) > 0) cells
}

cells_of_units <- function(index, kept) {
  row <- match(index$unit, kept)
  used <- which(!is.na(row))
  cells <- matrix(0L, length(kept), length(index$labels))
  cells[cbind(row[used], index$period[used])] <- used
  cells
}

units_lacking_rows <- function(index, drop, remedy) {
  repeated <- which(duplicated(cell_numbers(index)))
  if (length(repeated) > 0) {
    fail(
      "input",
      sprintf("Not a balanced panel: there are repeated rows for %s.", cell_namer(index)(repeated)),
      sprintf(
        "Keep one row for each %s and %s: remove the copies, or aggregate them.",
        ticked(index$names[1]), ticked(index$names[2])
      )
    )
  }
  periods <- seq_along(index$labels)
  short <- which(tabulate(index$unit, length(index$units)) < length(periods))
  if (!drop) {
    # A misspelt name has the fewest rows.
    shown <- utils::head(short[order(tabulate(index$unit)[short])], 3)
    absent <- lapply(shown, function(unit) {
      utils::head(setdiff(periods, index$period[index$unit == unit]), 4 - length(shown))
    })
    fail("input", sprintf("Not a balanced panel: there is no row for %s.", listed_cells(
      index$units[rep(shown, lengths(absent))], index$labels[unlist(absent)],
      length(index$units) * length(periods) - length(index$rows)
    )), sprintf("Add the rows, check the units' spelling, or %s.", remedy))
  }
  short
}

units_lacking_values <- function(x, name, index, drop, remedy) {
  if (is.double(x)) {
    magnitude <- core_magnitude(x)
    if (is.finite(magnitude)) {
      return(check_magnitude(magnitude, name))
    }
    infinite <- which(is.infinite(x))
    if (length(infinite) > 0) {
      fail(
        "input", sprintf("%s is infinite for %s.", ticked(name), cell_namer(index)(infinite)),
        "Correct the values. The logarithm of zero is a common cause."
      )
    }
    check_magnitude(max(0, abs(x), na.rm = TRUE), name)
  }
  missing <- if (anyNA(x)) which(is.na(x))
  if (length(missing) > 0 && !drop) {
    fail("input", sprintf(
      "Not a balanced panel: %s is missing for %s.", ticked(name), cell_namer(index)(missing)
    ), sprintf("Fill in the missing values, or %s.", remedy))
  }
  unique(index$unit[missing])
}

# The solvers square the data and then multiply such squares.
check_magnitude <- function(magnitude, name) {
  if (magnitude > 1e100 || (magnitude > 0 && magnitude < 1e-100)) {
    fail("limit", sprintf(
      "The largest value of %s is %.3g, outside the limits of 1e-100 and 1e100.",
      ticked(name), magnitude
    ), "Rescale it.")
  }
}

count_untreated <- function(treatment, cells, index) {
  untreated <- integer(nrow(cells))
  before <- logical(nrow(cells))
  reversals <- NULL
  for (t in seq_len(ncol(cells))) {
    now <- treatment[[1]][cells[, t]]
    reversals <- c(reversals, cells[before & !now, t])
    untreated <- untreated + !now
    before <- now
  }
  if (length(reversals) > 0) {
    fail("design", sprintf(
      "The treatment %s switches off for %s.", ticked(names(treatment)),
      cell_namer(index)(reversals)
    ), "A unit must stay treated once it adopts. End the panel earlier, or remove those units.")
  }
  untreated
}

refuse_always_treated <- function(units, remedy) {
  fail("design", sprintf(
    "No pre-treatment period exists for %s: treated from the first period on.", listed_names(units)
  ), sprintf(
    "The treatment must mark the treated periods, not only the treated group. If it does, %s.",
    remedy
  ))
}

check_contrast <- function(untreated, labels, name) {
  if (all(untreated == length(labels))) {
    fail(
      "design", sprintf("There is no variation in treatment: %s marks no unit.", ticked(name)),
      "It must be 1 for the treated units from their adoption on."
    )
  }
  if (all(untreated == untreated[1])) {
    fail(
      "design",
      sprintf("There is no control unit: every unit is treated from %s.", labels[untreated[1] + 1]),
      sprintf("%s must mark the treated units, not only the later periods.", ticked(name))
    )
  }
}

# Puts the units that are never treated first. Each group stays sorted by name.
treated_last <- function(layout) {
  rows <- order(layout$untreated < ncol(layout$cells))
  layout$cells <- layout$cells[rows, , drop = FALSE]
  layout[c("units", "untreated")] <- list(layout$units[rows], layout$untreated[rows])
  layout
}

as_wide <- function(x, layout, index) {
  wide <- x[layout$cells]
  attributes(wide) <- list(dim = dim(layout$cells), dimnames = list(layout$units, index$labels))
  wide
}

as_layers <- function(columns, layout, index) {
  array(
    as.double(unlist(lapply(columns, `[`, layout$cells), use.names = FALSE)),
    c(dim(layout$cells), length(columns)), list(layout$units, index$labels, names(columns))
  )
}
