# From a formula and a data frame to panels.

# The expressions in `outcome ~ treatment + covariates | unit + time`.
parse_formula <- function(formula) {
  shape <- "Write it as `outcome ~ treated + covariates | unit + time`."
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse_argument("formula", "a formula with two sides", formula, shape)
  }
  formula <- unclass(formula)
  right <- formula[[3]]
  keys <- if (rlang::is_call(right, "|")) summands(right[[3]])
  if (length(keys) != 2 || rlang::is_call(right[[2]], "|")) {
    fail("argument", "The formula must end in `| unit + time`.", shape)
  }
  terms <- summands(right[[2]])
  if (rlang::is_call(terms[[1]], c("*", ":", "-", "/", "^")) || !is.language(terms[[1]]) || "." %in% all.vars(right)) {
    fail(
      "argument", "The first term must be the treatment alone, and the covariates must be named.",
      "For a product such as `group * post`, write `I(group * post)`."
    )
  }
  outcomes <- if (rlang::is_call(formula[[2]], c("c", "cbind"))) as.list(formula[[2]])[-1] else list(formula[[2]])
  parts <- lapply(list(outcome = outcomes, treatment = terms[1], covariate = terms[-1], unit = keys[1], time = keys[2]), with_labels)
  if (length(outcomes) == 0) fail("argument", "The formula has no outcome.", shape)
  labels <- unlist(lapply(parts, names), use.names = FALSE)
  roles <- rep(names(parts), lengths(parts))
  check_distinct(labels[roles != "covariate"], labels[roles != "covariate"], roles[roles != "covariate"])
  check_distinct(labels[!roles %in% c("unit", "time")], labels[!roles %in% c("unit", "time")], roles[!roles %in% c("unit", "time")])
  parts
}

summands <- function(expression) {
  if (rlang::is_call(expression, "+", 2)) c(summands(expression[[2]]), expression[[3]]) else list(expression)
}

with_labels <- function(expressions) {
  labels <- vapply(expressions, function(x) if (is.name(x)) as.character(x) else deparse1(x), "")
  given <- rlang::names2(expressions)
  rlang::set_names(expressions, ifelse(nzchar(given), given, labels))
}

# The variables of some expressions, from the data or else from the formula's environment.
find_variables <- function(expressions, data, env, role) {
  names <- unique(unlist(lapply(expressions, free_variables)))
  lapply(rlang::set_names(as.character(names)), function(name) {
    outside <- if (!name %in% names(data)) get0(name, env)
    if (is.null(outside) || is.function(outside)) data[[column_position(data, name, role)]] else outside
  })
}

# As all.vars(), without the names that follow a `$`.
free_variables <- function(expression) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  parts <- as.list(expression)[-1]
  unlist(lapply(if (rlang::is_call(expression, c("$", "@"))) parts[1] else parts, free_variables))
}

evaluating <- function(label, code) {
  withCallingHandlers(code, error = function(error) {
    if (!inherits(error, "sdidkit_error")) {
      fail("input", sprintf("Could not evaluate %s.", ticked(label)), "Check it against the data.", parent = error)
    }
  })
}

evaluate_term <- function(expression, label, variables, env, rows) {
  value <- evaluating(label, eval(expression, variables, env))
  if (NROW(value) != rows) {
    fail("input", sprintf("%s has %s for %s.", ticked(label), counted(NROW(value), "value"), counted(rows, "row")), "Make it a column of the data.")
  }
  if (inherits(value, "AsIs")) oldClass(value) <- setdiff(oldClass(value), "AsIs")
  value
}

# Text is taken for numbers if most of its distinct values look like them. Then a stray word or a
# comma is an error, and not the start of a thousand dummies.
read_variable <- function(x, name, place) {
  if (!is_text(x)) {
    return(x)
  }
  text <- by_value(x, tidy_text)
  values <- unique(text[!is_missing_text(text)])
  numeric <- grepl(number_pattern, values) | grepl("^[-+$]?[0-9][0-9,. ]*%?$", values)
  if (mean(c(numeric, FALSE)) >= 0.5 && !(is.factor(x) && all(grepl("^[0-9]+$", values)))) {
    return(read_numbers(x, name, place))
  }
  x[is_blank(x)] <- NA
  x
}

# The variables on the indexed rows, with numbers stored as text converted.
indexed_variables <- function(expressions, source, role) {
  variables <- find_variables(expressions, source$data, source$env, role)
  Map(function(x, name) {
    is_column <- name %in% names(source$data) || (is.atomic(x) && length(x) == nrow(source$data))
    if (is_column) read_column(x, name, source$index, read_variable) else x
  }, variables, names(variables))
}

read_terms <- function(expressions, source, role, read = read_numbers) {
  Map(function(expression, label) {
    if (is.name(expression) && as.character(expression) %in% names(source$data)) {
      return(read_column(find_variables(list(expression), source$data, source$env, role)[[1]], label, source$index, read))
    }
    variables <- indexed_variables(list(expression), source, role)
    value <- evaluate_term(expression, label, variables, source$env, length(source$index$rows))
    read(plain_column(value, label), label, cell_namer(source$index))
  }, expressions, names(expressions))
}

# A named list of numeric columns, with factors and text as dummies.
read_covariates <- function(expressions, source) {
  if (length(expressions) == 0) {
    return(list())
  }
  right <- Reduce(function(a, b) call("+", a, b), expressions)
  label <- deparse1(right)
  terms <- evaluating(label, stats::terms(stats::as.formula(call("~", right), source$env)))
  if (!is.null(attr(terms, "offset"))) fail("argument", "An offset is not a covariate.", "Subtract it from the outcome.")
  attr(terms, "intercept") <- 1L
  variables <- indexed_variables(expressions, source, "covariate")
  pieces <- with_labels(as.list(attr(terms, "variables"))[-1])
  rows <- length(source$index$rows)
  frame <- Map(function(piece, name) as_regressor(evaluate_term(piece, name, variables, source$env, rows)), pieces, names(pieces))
  if (length(frame) == 0) {
    return(list())
  }
  widths <- vapply(frame, function(x) max(nlevels(x), NCOL(x)), 0)
  if (as.double(rows) * sum(exp(log(widths) %*% (attr(terms, "factors") > 0))) > max_cells) {
    fail("limit", sprintf("The covariates would take over %s cells.", whole(max_cells)), "Unit and time effects are absorbed, so leave out their dummies.")
  }
  frame <- structure(frame, class = "data.frame", row.names = c(NA, -rows), terms = terms)
  X <- evaluating(label, stats::model.matrix(terms, frame))
  lapply(rlang::set_names(seq_len(ncol(X)), gsub("`", "", colnames(X)))[-1], function(k) unname(X[, k]))
}

# Levels go in an order that no locale changes. A constant is left for the regression to drop.
as_regressor <- function(x) {
  if (is.character(x)) x <- factor(x, unique(x)[order_by_bytes(unique(x))])
  if (!is.factor(x)) {
    return(x)
  }
  x <- droplevels(x)
  if (nlevels(x) < 2) as.double(x) else x
}

# One value for each unit, from a value for each of the rows in `cells`.
unit_level <- function(x, cells, name, advice) {
  codes <- matrix(match(x, x)[cells], nrow(cells))
  varying <- rowSums(codes != codes[, 1]) > 0
  if (any(varying)) {
    fail("input", sprintf("%s changes over time for %s.", ticked(name), listed_names(rownames(cells)[varying])), advice)
  }
  x[cells[, 1]]
}

# `cluster` and `weights` are one-sided formulas, or column names.
read_unit_term <- function(term, role, source, cells, read, advice) {
  if (!is_string(term) && !(inherits(term, "formula") && length(term) == 2 && length(summands(term[[2]])) == 1)) {
    refuse_argument(role, "a formula with one term, such as `~region`", term)
  }
  source$env <- environment(term) %||% emptyenv()
  values <- read_terms(with_labels(list(if (is_string(term)) as.name(term) else term[[2]])), source, role, read)
  list(name = names(values), values = unit_level(values[[1]], cells, names(values), advice))
}

read_clusters <- function(cluster, source, cells) {
  if (is.null(cluster)) {
    return(list(values = seq_len(nrow(cells))))
  }
  term <- read_unit_term(cluster, "cluster", source, cells, function(x, ...) x, "Each unit must lie in one cluster.")
  missing <- is_blank(term$values)
  if (any(missing)) {
    fail("input", sprintf("%s is missing for %s.", ticked(term$name), listed_names(rownames(cells)[missing])), "Give every unit a cluster.")
  }
  term$values <- match(term$values, unique(term$values))
  term
}

read_treated_weights <- function(weights, source, cells, treated) {
  values <- rep(1, nrow(cells))
  if (is.null(weights)) {
    return(list(values = values))
  }
  cells <- cells[treated, , drop = FALSE]
  term <- read_unit_term(weights, "weights", source, cells, read_numbers, "Use one value for each unit, such as its mean or its first.")
  bad <- !is.finite(term$values) | term$values <= 0
  if (any(bad)) {
    fail("input", sprintf("The weight %s is not a positive number for %s.", ticked(term$name), listed_names(rownames(cells)[bad])), "Correct it, or remove those units.")
  }
  term$values <- replace(values, treated, term$values / max(term$values))
  term
}

# Returns a `panel` for each outcome, and the `input`: what a fit keeps to describe its results.
read_formula <- function(formula, data, cluster = NULL, weights = NULL, incomplete = "error") {
  parts <- parse_formula(formula)
  check_data(data, "data")
  source <- list(data = as.data.frame(data), env = environment(formula) %||% baseenv())
  keys <- Map(function(key, label, role) {
    evaluate_term(key, label, find_variables(list(key), source$data, source$env, role), source$env, nrow(data))
  }, c(parts$unit, parts$time), names(c(parts$unit, parts$time)), c("unit", "time"))
  index <- source$index <- index_rows(source$data, keys)
  outcomes <- read_terms(parts$outcome, source, "outcome")
  covariates <- read_covariates(parts$covariate, source)
  treatment <- read_terms(parts$treatment, source, "treatment", read_treatment)
  layout <- treated_last(arrange_panel(index, c(outcomes, covariates), treatment, incomplete))
  report_dropped(layout$dropped)
  cells <- as_wide(seq_along(index$rows), layout, index)
  clusters <- read_clusters(cluster, source, cells)
  weights <- read_treated_weights(weights, source, cells, layout$untreated < ncol(cells))
  X <- as_layers(covariates, layout, index)
  list(
    panels = lapply(outcomes, function(y) new_panel(as_wide(y, layout, index), X, layout$untreated, weights$values)),
    input = list(
      treatment = names(treatment), keys = index$names, periods = index$periods, dropped = layout$dropped,
      cluster = clusters$values, cluster_name = clusters$name, weight_name = weights$name,
      data = source$data, rows = as_wide(index$rows, layout, index)
    )
  )
}

report_dropped <- function(dropped) {
  causes <- c(incomplete = "with missing cells", always_treated = "treated from the first period")
  for (cause in names(which(lengths(dropped) > 0))) {
    note("Dropped", counted(length(dropped[[cause]]), "unit"), paste0(causes[[cause]], ": ", listed_names(dropped[[cause]], 12), "."))
  }
}
