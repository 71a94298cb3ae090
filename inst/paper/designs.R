# The simulation designs of Arkhangelsky et al. (2021), sections II and IV.

first_stream <- c(
  10407L, -2132566924L, 1638542565L, 108172386L, -1884566405L, -1838154368L, -250773631L
)

# Units go in alphabetical order, and a policy counts by its value in the last year.
calibrate <- function(data, outcome, policy) {
  units <- factor(data[[1]], sort(unique(data[[1]]), method = "radix"))
  wide <- function(column) tapply(data[[column]], list(units, data$year), c)
  policies <- wide(policy)
  sdidkit::estimate_dgp(wide(outcome), policies[, ncol(policies)], rank = 4)
}

paper_designs <- function(folder) {
  cps <- utils::read.csv(file.path(folder, "CPS.csv"), sep = ";")
  penn <- utils::read.csv(file.path(folder, "PENN.csv"), sep = ";")
  wages <- calibrate(cps, "log_wage", "min_wage")
  democracy <- calibrate(penn, "log_gdp", "dem")
  design <- function(model, ..., N1 = 10, T1 = 10) {
    list(x = utils::modifyList(model, list(...)), N1 = N1, T1 = T1)
  }
  stacked <- function(times) {
    rows <- rep(seq_along(wages$pi), times)
    design(
      wages,
      F = wages[["F"]][rows, ], M = wages$M[rows, ], pi = wages$pi[rows],
      N1 = length(rows) / 10
    )
  }
  list(
    baseline = design(wages),
    no.corr = design(wages, Sigma = diag(40) * norm(wages$Sigma, "F") / sqrt(40)),
    no.M = design(wages, M = 0 * wages$M),
    no.F = design(wages, F = 0),
    only.noise = design(wages, F = 0, M = 0 * wages$M),
    no.noise = design(wages, Sigma = 0 * wages$Sigma),
    gun.law = design(calibrate(cps, "log_wage", "open_carry")),
    abortion = design(calibrate(cps, "log_wage", "abort_ban")),
    random = design(wages, pi = 0.5 + 0 * wages$pi),
    hours = design(calibrate(cps, "hours", "min_wage")),
    urate = design(calibrate(cps, "urate", "min_wage")),
    T1.is.one = design(wages, T1 = 1),
    N1.is.one = design(wages, N1 = 1),
    blocksize.is.one = design(wages, N1 = 1, T1 = 1),
    resample.200 = stacked(4),
    resample.400 = stacked(8),
    penn.democracy = design(democracy),
    penn.education = design(calibrate(penn, "log_gdp", "educ")),
    penn.random = design(democracy, pi = 0.5 + 0 * democracy$pi)
  )
}
