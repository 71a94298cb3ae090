# Reading single columns. `place` turns row numbers into words for a message.

# Strips the classes whose stored numbers are not their values, or not all of them valid.
plain_column <- function(x, name) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (is.list(x) || NCOL(x) != 1) {
    fail(
      "input", sprintf("Column %s is a list or a matrix.", ticked(name)),
      "Give it one plain value in each row."
    )
  }
  if (inherits(x, "integer64")) {
    rlang::check_installed("bit64", "to read integer64 columns.")
    return(bit64::as.character.integer64(x))
  }
  if (inherits(x, "haven_labelled")) {
    values <- as.vector(unclass(x))
    limits <- attr(x, "na_range")
    values[values %in% attr(x, "na_values")] <- NA
    if (!is.null(limits)) values[which(values >= limits[1] & values <= limits[2])] <- NA
    return(structure(values, labels = attr(x, "labels")))
  }
  if (!is.null(dim(x))) dim(x) <- NULL
  x
}

is_text <- function(x) is.character(x) || is.factor(x)

# Unmarked text is taken for UTF-8 where it is valid as that, and otherwise for Latin-1.
as_utf8 <- function(x) {
  x <- as.character(x)
  latin <- !validUTF8(x) | Encoding(x) == "latin1"
  x[latin] <- iconv(x[latin], "latin1", "UTF-8")
  if (length(x) > 0) Encoding(x) <- "UTF-8"
  x
}

# Without spaces at either end, no-break spaces and byte order marks included.
tidy_text <- function(x) trimws(as_utf8(x), whitespace = "[\\h\\v\ufeff]")

is_blank <- function(x) {
  if (!is_text(x)) {
    return(is.na(x))
  }
  is.na(x) | by_value(x, function(values) !nzchar(tidy_text(values)))
}

# Applies `f` to the distinct values alone, which are few in a panel.
by_value <- function(x, f) {
  values <- unique(x)
  f(values)[match(x, values)]
}

number_pattern <- "^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?$"

# What R, Stata and spreadsheets write for a missing value.
is_missing_text <- function(text) is.na(text) | text %in% c("", "NA", "NaN", ".")

read_numbers <- function(x, name, place) {
  if (is_text(x)) {
    text <- by_value(x, tidy_text)
    text[is_missing_text(text)] <- NA
    unread <- which(!is.na(text) & !grepl(number_pattern, text) & !text %in% c("Inf", "-Inf"))
    if (length(unread) > 0) {
      fail("input", sprintf(
        "Column %s must hold numbers, but has %s for %s.",
        ticked(name), listed_names(unique(text[unread])), place(unread)
      ), paste(
        "Correct the values, or convert the column. For categories, write `factor()` around it.",
        "Commas could be decimal or thousands marks, so say which when you read the file."
      ))
    }
    x <- text
  } else if (!is.numeric(x) && !is.logical(x)) {
    fail(
      "input", sprintf("Column %s must hold numbers, not <%s>.", ticked(name), class(x)[1]),
      "Check which column is which, or convert it with `as.numeric()`."
    )
  }
  as.double(x)
}

read_treatment <- function(x, name, place) {
  if (is.logical(x)) {
    return(as.vector(x))
  }
  labels <- attr(x, "labels")
  if (is.numeric(x) && !is.null(labels) && !all(x %in% c(0, 1, NA))) x <- labelled_text(x)
  if (is.numeric(x)) {
    treated <- as.vector(x == 1)
    unread <- which(!treated & x != 0)
  } else {
    text <- by_value(x, function(values) tolower(tidy_text(values)))
    treated <- text %in% c("1", "1.0", "true", "t", "yes", "y")
    treated[is.na(text) | text %in% c("", "na", ".")] <- NA
    unread <- which(!treated & !text %in% c("0", "0.0", "false", "f", "no", "n"))
  }
  if (length(unread) > 0) {
    fail("input", sprintf(
      "The treatment %s must be 0/1, true/false or yes/no, but has %s for %s.",
      ticked(name), listed_names(unique(x[unread])), place(unread)
    ), "Mark each unit's treated periods, as in `year >= first_treated_year`.")
  }
  treated
}

# Numbers as text, in full, and distinct wherever the numbers are.
number_text <- function(x) {
  if (is.integer(x)) {
    return(as.character(x))
  }
  text <- sprintf(ifelse(x == round(x), "%.0f", "%.15g"), x + 0)
  if (anyDuplicated(text) > anyDuplicated(x)) sprintf("%.17g", x) else text
}

# Values as text, by their value labels where they have them.
labelled_text <- function(x, labels = attr(x, "labels")) {
  text <- if (is.numeric(x)) number_text(as.vector(x)) else as.character(x)
  named <- match(as.vector(x), labels)
  text[!is.na(named)] <- names(labels)[named[!is.na(named)]]
  replace(text, is.na(x), NA)
}

# Each row's unit, as an index into the sorted names. Names that differ only by spaces at their ends
# are one unit.
read_units <- function(x) {
  codes <- if (is.factor(x)) as.integer(x) else x
  first <- which(!duplicated(codes))
  names <- labelled_text(x[first], attr(x, "labels"))
  if (anyDuplicated(names)) names <- labelled_text(x[first], NULL)
  if (is_text(x) && anyDuplicated(tidy_text(names))) names <- tidy_text(names)
  sorted <- unique(names[order_as_text(names)])
  list(index = match(names, sorted)[match(codes, codes[first])], names = sorted)
}

# Dictionary order, as most locales have it, but the same in all: punctuation, digits, then letters.
# Case and Western accents only break ties.
order_as_text <- function(text) {
  text <- as_utf8(text)
  upper <- paste(LETTERS, collapse = "")
  lower <- paste(letters, collapse = "")
  accented <- intToUtf8(c(0xc0:0xc5, 0xc7:0xcf, 0xd1:0xd6, 0xd8:0xdd) + rep(c(0, 32), each = 27))
  plain <- strrep("aaaaaaceeeeiiiinoooooouuuuy", 2)
  marks <- "-_ ,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"
  ranks <- intToUtf8(c(3, 2, 1, 4:33))
  letters_only <- chartr(paste0(marks, upper, accented), paste0(ranks, lower, plain), text)
  order(letters_only, chartr(paste0(upper, lower), paste0(lower, upper), text), method = "radix")
}
