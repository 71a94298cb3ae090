# When each unit adopts the treatment.

count_untreated <- function(treatment, cells, index) {
  spells <- core_spells(treatment[[1]], cells, thread_count())
  ended <- which(spells$end < ncol(cells))
  if (length(ended) > 0) {
    fail("design", sprintf(
      "The treatment %s switches off for %s.", ticked(names(treatment)),
      cell_namer(index)(cells[cbind(ended, spells$end[ended] + 1)])
    ), "A unit must stay treated once it adopts. End the panel earlier, or remove those units.")
  }
  spells$start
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
