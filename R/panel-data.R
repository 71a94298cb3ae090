# Finding columns in a data frame.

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
        if (is_string(column)) missing_column_hint(data, column),
        sprintf("The columns are %s.", listed(ticked(names(data)), shown = 12)),
        if (ncol(data) == 1) "A single column suggests a file read with the wrong `sep`."
      )
    )
  }
  position
}

missing_column_hint <- function(data, column) {
  folded <- function(text) gsub("[^[:alnum:]]", "", tolower(as_utf8(text)))
  alike <- names(data)[folded(names(data)) == folded(column)]
  if (length(alike) > 0) {
    return(sprintf("Did you mean %s? Names must match exactly, in case too.", ticked(alike[1])))
  }
  rows <- unlist(
    lapply(data, function(x) if (is_text(x)) which(folded(utils::head(x, 10)) == folded(column)))
  )
  if (length(rows) > 0 || folded(column) %in% folded(utils::head(rownames(data), 10))) {
    "That name is in a row, so a title was read as the header. Read the file again with `skip =`."
  }
}
