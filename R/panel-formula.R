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
  if (rlang::is_call(terms[[1]], c("*", ":", "-", "/", "^")) || !is.language(terms[[1]]) ||
    "." %in% all.vars(right)) {
    fail(
      "argument",
      "The first term must be the treatment alone, followed by `+` and named covariates.",
      "For a product such as `group * post`, write `I(group * post)`."
    )
  }
  outcomes <- if (rlang::is_call(formula[[2]], c("c", "cbind"))) {
    as.list(formula[[2]])[-1]
  } else {
    list(formula[[2]])
  }
  parts <- lapply(
    list(
      outcome = outcomes, treatment = terms[1], covariate = terms[-1], unit = keys[1],
      time = keys[2]
    ),
    with_labels
  )
  if (length(outcomes) == 0) fail("argument", "The formula has no outcome.", shape)
  # A unit or a time may also be part of a covariate, so those two are not checked against each
  # other.
  for (checked in list(parts[-3], parts[1:3])) {
    labels <- unlist(lapply(checked, names), use.names = FALSE)
    check_distinct(labels, labels, rep(names(checked), lengths(checked)))
  }
  parts
}

summands <- function(expression) {
  if (rlang::is_call(expression, "+", 2)) {
    c(summands(expression[[2]]), expression[[3]])
  } else {
    list(expression)
  }
}

with_labels <- function(expressions) {
  labels <- vapply(expressions, function(x) if (is.name(x)) as.character(x) else deparse1(x), "")
  given <- rlang::names2(expressions)
  rlang::set_names(expressions, ifelse(nzchar(given), given, labels))
}

# Returns `panels` and `inputs`, with an entry for each outcome. An input is what a fit keeps to
# describe its results, and to read its data again.
read_formula <- function(formula, data, cluster = NULL, weights = NULL, incomplete = "error") {
  parts <- parse_formula(formula)
  check_data(data, "data")
  source <- list(data = as.data.frame(data), env = environment(formula) %||% baseenv())
  keys <- Map(function(key, label, role) {
    evaluate_term(
      key, label, find_variables(key, source$data, source$env, role), source$env, nrow(data)
    )
  }, c(parts$unit, parts$time), names(c(parts$unit, parts$time)), c("unit", "time"))
  index <- source$index <- index_rows(source$data, keys)
  outcomes <- read_terms(parts$outcome, source, "outcome")
  covariates <- read_covariates(parts$covariate, source)
  treatment <- read_terms(parts$treatment, source, "treatment", read_treatment)
  layout <- arrange_panel(index, c(outcomes, covariates), treatment, incomplete)
  report_dropped(layout$dropped)
  cells <- layout$cells
  clusters <- read_clusters(cluster, source, cells)
  weights <- read_treated_weights(weights, source, cells, layout$untreated < ncol(cells))
  X <- as_layers(covariates, cells)
  input <- list(
    treatment = names(treatment), keys = index$names, periods = index$periods,
    dropped = layout$dropped, cluster = clusters$values, cluster_name = clusters$name,
    weight_name = weights$name, data = source$data, rows = data_rows(cells, index, data)
  )
  terms <- c(cluster = clusters$code, weights = weights$code)
  options <- list(incomplete = incomplete)
  list(
    panels = lapply(outcomes, function(y) {
      new_panel(as_wide(y, cells), X, layout$untreated, weights$values)
    }),
    inputs = Map(function(outcome, label) {
      reading <- list(formula = formula_code(outcome, formula), terms = terms, options = options)
      c(input, list(outcome = label, reading = reading))
    }, parts$outcome, names(outcomes))
  )
}

# A formula holds an environment, so a fit keeps its parts as text.
formula_code <- function(outcome, formula) {
  right <- formula[[3]]
  c(outcome = as_code(outcome), terms = as_code(right[[2]]), keys = as_code(right[[3]]))
}

as_code <- function(expression) deparse1(expression, "\n", backtick = TRUE)

report_dropped <- function(dropped) {
  causes <- c(incomplete = "with missing cells", always_treated = "treated from the first period")
  for (cause in names(which(lengths(dropped) > 0))) {
    note(
      "Dropped", counted(length(dropped[[cause]]), "unit"),
      paste0(causes[[cause]], ": ", listed_names(dropped[[cause]], 12), ".")
    )
  }
}
