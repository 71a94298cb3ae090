# How often sdid()'s 95% intervals cover, and how often its pre-trend test rejects, in simulations.
#
#   Rscript inst/studies/coverage.R [OUTPUT.csv]

library(sdidkit)
simulations <- 1000

# 160 units in 40 clusters, over 14 periods. Half the clusters adopt, in periods 7, 9 and 11, and
# the effect grows by 0.5 a period. There are two factors, and AR(1) noise for units and, times
# `shock`, for clusters. The treated units' loadings are higher by `selection`, and they gain
# `drift` a period.
draw <- function(shock = 0, selection = 0, drift = 0) {
  cluster <- rep(1:40, each = 4)
  adoption <- c(rep(Inf, 20), rep_len(c(7, 9, 11), 20))[cluster]
  adopts <- is.finite(adoption)
  noise <- function(rows) {
    t(apply(matrix(rnorm(rows * 14), rows), 1, stats::filter, 0.4, "recursive"))
  }
  factors <- apply(matrix(rnorm(28, sd = 0.3), 14), 2, cumsum)
  Y <- outer(rnorm(160), rnorm(14), "+") +
    tcrossprod(matrix(rnorm(320), 160) + selection * adopts, factors) +
    noise(160) + shock * noise(40)[cluster, ] + drift * outer(adopts, 1:14)
  effect <- 0.5 * pmax(0, col(Y) - adoption + 1)
  data.frame(
    unit = c(row(Y)), time = c(col(Y)), cluster, treated = c(effect > 0), effect = c(effect),
    y = c(Y + effect)
  )
}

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
  "independent units, bootstrap" = function() outcomes(draw()),
  "independent units, jackknife" = function() outcomes(draw(), se = "jackknife"),
  "cluster shocks, bootstrap by cluster" = function() {
    outcomes(draw(shock = 0.7), cluster = ~cluster)
  },
  "cluster shocks, clusters ignored" = function() outcomes(draw(shock = 0.7)),
  "12 treated units, placebo" = function() outcomes(few(draw()), se = "placebo"),
  "selection on the factors, bootstrap" = function() outcomes(draw(selection = 0.3)),
  "treated units drift, bootstrap" = function() outcomes(draw(drift = 0.1))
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
print(table, row.names = FALSE)
if (length(commandArgs(TRUE)) > 0) utils::write.csv(table, commandArgs(TRUE)[1], row.names = FALSE)
