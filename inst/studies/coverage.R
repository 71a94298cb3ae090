# How often sdid()'s 95% intervals cover, and how often its pre-trend test rejects, in simulations.
#
#   Rscript inst/studies/coverage.R [OUTPUT.csv]

source(system.file("studies", "common.R", package = "sdidkit"))
simulations <- 1000

outcomes <- function(data, ...) {
  fit <- sdid(y ~ treated | unit + time, data, solver = "exact", ...)
  covers <- function(table, truth) table$conf.low <= truth & truth <= table$conf.high
  events <- sdid_effects(fit, "event_time")
  after <- events$event_time >= 0
  truth <- 0.5 * (events$event_time + 1)
  c(
    att = covers(sdid_effects(fit), mean(data$effect[data$treated])),
    band = all(covers(sdid_effects(fit, "event_time", uniform = TRUE), truth)[after]),
    rejects = sdid_pretrend_test(fit)$p.value <= 0.05, event = covers(events, truth)[after]
  )
}

few <- function(data) data[data$unit <= 92, ]
designs <- list(
  "independent units, bootstrap" = function() outcomes(simulated_panel()),
  "independent units, jackknife" = function() outcomes(simulated_panel(), se = "jackknife"),
  "cluster shocks, bootstrap by cluster" = function() {
    outcomes(simulated_panel(shock = 0.7), cluster = ~cluster)
  },
  "cluster shocks, clusters ignored" = function() outcomes(simulated_panel(shock = 0.7)),
  "12 treated units, placebo" = function() outcomes(few(simulated_panel()), se = "placebo"),
  "selection on the factors, bootstrap" = function() outcomes(simulated_panel(selection = 0.3)),
  "treated units drift, bootstrap" = function() outcomes(simulated_panel(drift = 0.1))
)

table <- do.call(rbind, lapply(names(designs), function(name) {
  set.seed(1)
  rates <- rowMeans(replicate(simulations, designs[[name]]()))
  events <- range(rates[startsWith(names(rates), "event")])
  data.frame(
    design = name, att = rates[["att"]], event_low = events[1], event_high = events[2],
    t(rates[c("band", "rejects")])
  )
}))
report(table)
