# The reader's second stage: it lays the indexed rows out as units by periods.

# `values` is a named list of the outcomes and covariates, and `treatment` a named list
# of one, all from read_column(). Returns `cells`, a named matrix of each unit and
# period's position among the indexed rows; each unit's count of `untreated` periods; and the names
# of the units `dropped`, by cause.
#
# `incomplete` is "error" or "drop", or NULL where the caller has no such argument.
arrange_panel <- function(index, values, treatment, incomplete = NULL, treated_last = TRUE) {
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
  kept <- seq_along(index$units)
  if (length(gappy) > 0) kept <- kept[-gappy]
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
  dropped <- list(incomplete = index$units[sort(gappy)], always_treated = index$units[kept[always]])
  untreated <- untreated[!always]
  order <- if (treated_last) order(untreated < ncol(cells)) else seq_along(untreated)
  core_order_cells(cells, order, list(index$units[kept[!always][order]], index$labels))
  list(cells = cells, untreated = untreated[order], dropped = dropped)
}

cell_numbers <- function(index) {
  core_rank_rows(index$unit) + (core_rank_rows(index$time) - 1L) * length(index$units)
}

# NULL unless every cell has exactly one row.
complete_cells <- function(index) {
  if (length(index$rows) != length(index$units) * length(index$labels)) {
    return(NULL)
  }
  found <- core_find_cells(index$unit, index$time, length(index$units), length(index$labels))
  if (found$repeated == 0) found$cells
}

cells_of_units <- function(index, kept) {
  row <- match(core_rank_rows(index$unit), kept)
  used <- which(!is.na(row))
  cells <- matrix(0L, length(kept), length(index$labels))
  cells[cbind(row[used], core_rank_rows(index$time)[used])] <- used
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
  units <- core_rank_rows(index$unit)
  short <- which(tabulate(units, length(index$units)) < length(periods))
  if (!drop) {
    # A misspelt name has the fewest rows.
    shown <- utils::head(short[order(tabulate(units)[short])], 3)
    absent <- lapply(shown, function(unit) {
      utils::head(setdiff(periods, core_rank_rows(index$time)[units == unit]), 4 - length(shown))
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
  if (length(missing) > 0) unique(core_rank_rows(index$unit)[missing])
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

as_wide <- function(x, cells) core_gather(x, cells, thread_count())

as_layers <- function(columns, cells) {
  array(
    as.double(unlist(lapply(columns, as_wide, cells), use.names = FALSE)),
    c(dim(cells), length(columns)), c(dimnames(cells), list(names(columns)))
  )
}

# The cells' rows in the data, which may have empty rows too.
data_rows <- function(cells, index, data) {
  if (length(index$rows) < nrow(data)) cells[] <- index$rows[cells]
  cells
}
