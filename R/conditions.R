# Messages are built as plain strings, so a user's names are never read as a template.

fail <- function(kind, problem, advice = NULL, parent = NULL) {
  rlang::abort(
    c(problem, rlang::set_names(as.character(advice), "i")),
    class = c(paste0("sdidkit_", kind, "_error"), "sdidkit_error"),
    call = user_call(), parent = parent
  )
}

# Base conditions: formatting with rlang would take longer than a whole fit.
caution <- function(kind, problem, advice = NULL) {
  warning(warningCondition(
    paste(c(problem, advice), collapse = "\n"),
    class = c(paste0("sdidkit_", kind, "_warning"), "sdidkit_warning")
  ))
}

note <- function(...) {
  condition <- simpleMessage(paste0(paste(...), "\n"))
  class(condition) <- c("sdidkit_message", class(condition))
  message(condition)
}

# The outermost of our own calls in the chain that led here.
user_call <- function() {
  parents <- sys.parents()
  frame <- sys.nframe()
  call <- NULL
  while (frame > 0 && parents[frame] < frame) {
    if (identical(environment(sys.function(frame)), topenv())) call <- sys.call(frame)
    frame <- parents[frame]
  }
  if (is.function(call[[1]])) NULL else call
}

quoted <- function(x) encodeString(as.character(x), quote = "\"")

ticked <- function(x) paste0("`", encodeString(x), "`")

# "a, b, c and 4 more".
listed <- function(items, total = length(items), shown = 3, last = "and") {
  force(total)
  items <- utils::head(items, shown)
  if (total > length(items)) items <- c(items, paste(whole(total - length(items)), "more"))
  if (length(items) < 2) {
    return(paste(items, collapse = ""))
  }
  paste(toString(items[-length(items)]), last, items[length(items)])
}

listed_names <- function(names, shown = 3) {
  listed(quoted(utils::head(names, shown)), length(names), shown)
}

listed_cells <- function(units, periods, total = length(units)) {
  listed(paste(quoted(utils::head(units, 3)), "in", utils::head(periods, 3)), total)
}

whole <- function(n) formatC(n, format = "f", digits = 0, big.mark = ",", decimal.mark = ".")

counted <- function(n, noun) paste0(whole(n), " ", noun, ifelse(n == 1, "", "s"))

described <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.atomic(x) && length(x) == 1 && !is.object(x)) {
    if (is.character(x)) quoted(x) else format(x)
  } else {
    sprintf("a <%s> of length %s", class(x)[1], whole(length(x)))
  }
}
