# The simulated panels of the studies beside this file.

# 160 units in 40 clusters, over 14 periods. Half the clusters adopt, in periods 7, 9 and 11, and
# the effect grows by 0.5 a period. There are two factors, and AR(1) noise for units and, times
# `shock`, for clusters. The treated units' loadings are higher by `selection`, and they gain
# `drift` a period.
simulated_panel <- function(shock = 0, selection = 0, drift = 0) {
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
