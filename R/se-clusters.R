# Which rows each replicate takes. src/core/resampling/resampling.h describes `draws`.

# `cluster` numbers each unit's cluster, in order of first appearance.
new_resampling <- function(method, job, cluster = seq_len(nrow(job$panel$Y))) {
  count <- max(cluster)
  holding <- function(units) tabulate(cluster[units], count) > 0
  treated <- holding(treated_units(job))
  # Donors to every block. A projection on the never treated needs one of those, too.
  projected <- job$estimator$adjust == "projected" && covariate_count(job$panel) > 0
  from <- if (projected) ncol(job$panel$Y) + 1L else max(job$design$donors_from)
  lasting <- job$panel$untreated + 1L >= from
  pool <- !holding(!lasting)
  list(
    method = method, rows = order(cluster), starts = cumsum(c(1L, tabulate(cluster, count))),
    treated = which(treated), donors = which(holding(lasting)), pool = which(pool),
    kept = which(!treated & !pool)
  )
}

treated_units <- function(job) {
  blocks <- seq_len(block_count(job$design))
  unique(unlist(lapply(blocks, block_treated, panel = job$panel, design = job$design)))
}

cluster_count <- function(resampling) length(resampling$starts) - 1L

placebo_obstacle <- function(resampling, noun) {
  if (length(resampling$pool) <= length(resampling$treated)) {
    sprintf(
      "The placebo must have more controls than treated %ss, but has %s and %s.", noun,
      counted(length(resampling$pool), paste("wholly untreated", noun)),
      counted(length(resampling$treated), paste("treated", noun))
    )
  }
}

# Returns a function that gives the draws for a run of replicate numbers. Random ones use R's stream
# exactly as drawing one replicate at a time would.
new_sampler <- function(resampling, exhaustive = FALSE) {
  switch(resampling$method,
    bootstrap = function(numbers) draw_bootstrap(resampling, length(numbers)),
    jackknife = function(numbers) matrix(numbers, 1),
    placebo = if (exhaustive) {
      function(numbers) each_in_turn(resampling$pool, resampling$pool[numbers])
    } else {
      function(numbers) draw_placebo(resampling$pool, length(numbers))
    }
  )
}

draw_bootstrap <- function(resampling, count) {
  size <- cluster_count(resampling)
  draws <- NULL
  # At least two draws in five are kept, so a thousand rounds are never reached.
  for (round in 1:1000) {
    times <- core_draw_counts(size, count)
    usable <- draws_any(times, resampling$treated) & draws_any(times, resampling$donors)
    draws <- if (is.null(draws) && all(usable)) {
      times
    } else {
      cbind(draws, times[, usable, drop = FALSE])
    }
    count <- count - sum(usable)
    if (count == 0) {
      return(draws)
    }
  }
  fail("design", "No bootstrap draw held both a treated unit and a donor.", "Use the placebo.")
}

# Whether each draw holds any of some clusters. The first few nearly always settle it.
draws_any <- function(times, clusters) {
  holds <- function(rows) colSums(times[rows, , drop = FALSE]) > 0
  found <- holds(utils::head(clusters, 16))
  if (all(found)) found else holds(clusters)
}

draw_placebo <- function(pool, count) {
  vapply(seq_len(count), function(r) pool[sample.int(length(pool))], pool)
}

each_in_turn <- function(pool, stand_ins) {
  vapply(stand_ins, function(last) c(pool[pool != last], last), pool)
}

# Keeps of the draws only what the treated cells' effects need.
treated_draws <- function(resampling, draws) {
  switch(resampling$method,
    bootstrap = draws[resampling$treated, , drop = FALSE],
    jackknife = matrix(match(draws, resampling$treated, nomatch = 0L), 1),
    placebo = utils::tail(draws, length(resampling$treated), keepnums = FALSE)
  )
}

# The resampling that goes with such draws.
treated_resampling <- function(resampling, draws) {
  if (resampling$method != "placebo") {
    sizes <- diff(resampling$starts)[resampling$treated]
    resampling$rows <- resampling$rows[sequence(sizes, resampling$starts[resampling$treated])]
    resampling$starts <- cumsum(c(1L, sizes))
  }
  resampling$kept <- integer()
  c(resampling[c("method", "rows", "starts", "treated", "kept")], list(draws = draws))
}
