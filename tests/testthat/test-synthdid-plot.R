estimates <- lapply(
  list(sdid = synthdid_estimate, sc = sc_estimate, did = did_estimate),
  function(estimator) {
    fit_panel(factor_panel(12, 3, 8, 3), estimator = estimator)
  }
)

test_that("every plot draws without a warning", {
  expect_draws(plot(estimates$sdid))
  expect_draws(synthdid_plot(estimates, facet = c(1, 1, 1), overlay = 1))
  expect_draws(synthdid_units_plot(estimates, units = c("u00001", "u00002")))
  expect_draws(synthdid_units_plot(fit_panel(with_outcomes(prop99, unname(prop99$Y)))))
  expect_draws(synthdid_units_plot(fit_panel(factor_panel(200, 3, 8, 3))))
  expect_draws(quietly(synthdid_placebo_plot(estimates$sc)))
  expect_draws(synthdid_rmse_plot(estimates[1:2]))
  expect_draws(plot(did_estimate(matrix(1, 3, 4), 2, 2)))
})

test_that("every argument changes the drawing", {
  drawing <- function(...) {
    built <- ggplot2::ggplot_build(synthdid_plot(estimates, spaghetti.units = "u00001", ...))
    list(
      built$data, built$layout$layout, built$plot$scales$get_scales("colour")$get_labels(),
      lapply(built$plot$layers, function(layer) layer$geom_params$curvature)
    )
  }
  changes <- list(
    treated.name = "a", control.name = "b", spaghetti.matrices = list(prop99$Y[1:2, 1:11]),
    facet = c(1, 1, 2),
    facet.vertical = FALSE, lambda.comparable = TRUE, overlay = 0.5, lambda.plot.scale = 2,
    trajectory.linetype = 3,
    guide.linetype = 3, se.method = "none", alpha.multiplier = c(1, 0.1, 0.1)
  )
  changes[grep(
    "alpha$|width$|size$|curvature", names(formals(synthdid_plot)),
    value = TRUE
  )] <- 0.77
  plain <- drawing()
  for (name in names(changes)) {
    expect_false(identical(do.call(drawing, changes[name]), plain), label = name)
  }
})

test_that("the arrow spans the estimate under any overlay, and donors average to it", {
  for (overlay in c(0, 0.4, 1)) {
    layers <- synthdid_plot(estimates, overlay = overlay)$layers
    arrows <- Filter(function(layer) inherits(layer$geom, "GeomCurve"), layers)[[1]]$data
    expect_equal(arrows$yend - arrows$y, unname(vapply(estimates, c, 0)))
  }
  with(
    synthdid_units_plot(estimates$sdid)$data, expect_equal(sum(weight * difference), estimate[1])
  )
})

test_that("bad plot arguments are named", {
  expect_refusal(plot(estimates$sdid, spaghetti.units = "Oz"), "argument", "Oz")
  expect_refusal(plot(estimates$sdid, main = "x"), "argument", "`main`")
  expect_refusal(synthdid_rmse_plot(estimates$did), "argument", "no trace")
})
