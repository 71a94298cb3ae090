# Algorithm 2 of Arkhangelsky et al. (2021): draw clusters with replacement.
se_bootstrap <- function() {
  new_se_method(
    scheme = "counts", obstacle = bootstrap_obstacle,
    undefined = function(fit, plan) {
      if (length(plan$treated) < 2) "The bootstrap needs at least two treated units"
    },
    draw = function(fit, plan, replications) {
      list(count = replications, sampler = function(numbers) draw_bootstrap(plan, length(numbers)))
    },
    treated_draws = function(plan, draws) draws[plan$treated, , drop = FALSE],
    describe = function(inference, noun) counted(inference$count, "draw")
  )
}

bootstrap_obstacle <- function(fit, plan) {
  if (length(plan$treated) < 2 || length(plan$donors) < 2) {
    sprintf("The bootstrap needs two treated %1$ss and two control %1$ss.", resampled_noun(fit))
  }
}

# Uses R's stream exactly as drawing one replicate at a time would.
draw_bootstrap <- function(plan, count) {
  size <- cluster_count(plan)
  draws <- NULL
  # At least two draws in five are kept, so a thousand rounds are never reached.
  for (round in 1:1000) {
    times <- core_draw_counts(size, count)
    usable <- draws_any(times, plan$treated) & draws_any(times, plan$donors)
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
