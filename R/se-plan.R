se_choices <- c("auto", "bootstrap", "jackknife", "placebo", "none")

# Below this, the bootstrap's variance rests on too few treated units.
enough_for_bootstrap <- 8

resampled_noun <- function(fit) if (is.null(input_of(fit)$cluster_name)) "unit" else "cluster"

# Chooses the method and checks that the design allows it, before any fitting.
plan_inference <- function(fit) {
  plan <- list(method = settings_of(fit)$se)
  if (plan$method != "none") {
    plan <- new_resampling(plan$method, job_of(fit), input_of(fit)$cluster)
    plan$method <- choose_inference(fit, plan)
  }
  if (plan$method == "placebo") warn_of_cluster_sizes(fit, plan)
  if (settings_of(fit)$aggregate == "precision") check_precision(fit, plan)
  plan
}

choose_inference <- function(fit, plan) {
  obstacles <- inference_obstacles(fit, plan)
  allowed <- c(setdiff(resampling_methods, names(obstacles)), "none")
  if (plan$method != "auto") {
    if (plan$method %in% allowed) {
      return(plan$method)
    }
    fail("design", obstacles[[plan$method]], sprintf("Use `se = \"%s\"`.", allowed[1]))
  }
  enough <- effective_treated(fit) >= enough_for_bootstrap
  method <- intersect(c(if (enough) "bootstrap", "placebo", "bootstrap", "none"), allowed)[1]
  if (method == "none") {
    note("There is no standard error.", obstacles[["bootstrap"]], obstacles[["placebo"]])
  } else if (method == "bootstrap" && !enough) {
    caution("inference", too_few_text(fit, method), obstacles[["placebo"]])
  }
  method
}

# The treated clusters, counted so that unequal sizes or weights make them fewer.
effective_treated <- function(fit) {
  units <- treated_units(job_of(fit))
  round(effective_count(prop.table(rowsum(panel_of(fit)$weight[units], input_of(fit)$cluster[units]))))
}

too_few_text <- function(fit, method) {
  count <- counted(effective_treated(fit), paste("treated", resampled_noun(fit)))
  sprintf("The %s can be too narrow with, in effect, %s.", method, count)
}

# A stand-in of another size has a mean of another variance.
warn_of_cluster_sizes <- function(fit, plan) {
  sizes <- diff(plan$starts)
  treated <- mean(sizes[plan$treated])
  controls <- 1 / mean(1 / sizes[plan$pool])
  if (max(treated / controls, controls / treated) > 2) {
    caution("inference", sprintf(
      "The placebo may be too %s: treated clusters hold about %s units, and their stand-ins %s.",
      if (treated < controls) "narrow" else "wide", figure(treated, 2), figure(controls, 2)
    ), "Aggregate the data to one series for each cluster, or use clusters of like size.")
  }
}

# How many clusters each block's treated units lie in.
treated_clusters <- function(fit) {
  vapply(seq_len(block_count(design_of(fit))), function(b) {
    length(unique(input_of(fit)$cluster[block_treated(panel_of(fit), design_of(fit), b)]))
  }, 0)
}

# Why each method that the design rules out is ruled out.
inference_obstacles <- function(fit, plan) {
  noun <- resampled_noun(fit)
  lone <- treated_clusters(fit) < 2
  c(
    bootstrap = if (length(plan$treated) < 2 || length(plan$donors) < 2) {
      sprintf("The bootstrap needs two treated %ss and two control %ss.", noun, noun)
    },
    jackknife = if (any(lone)) {
      sprintf(
        "The jackknife needs two treated %ss in every block, and there is one in %s.", noun,
        listed(block_labels(fit)[lone])
      )
    } else if (length(plan$donors) < 2) {
      sprintf("The jackknife needs two control %ss.", noun)
    },
    placebo = placebo_obstacle(plan, noun)
  )
}

check_precision <- function(fit, plan) {
  if (plan$method == "none" || (plan$method != "placebo" && any(treated_clusters(fit) < 2))) {
    fail(
      "design", "`aggregate = \"precision\"` needs a standard error for every block.",
      "Use `se = \"placebo\"`, which gives one even for a single treated unit, or another `aggregate`."
    )
  }
  if (plan$method != "placebo" && any(treated_clusters(fit) < enough_for_bootstrap)) {
    caution(
      "inference", "Small blocks have noisy precisions, which make the standard error too small.",
      "Use `se = \"placebo\"`, or another `aggregate`."
    )
  }
}
