# Fitting again, for update() and the checks.

# The fit's settings with some changed. The standard error stays the one that the fit chose, and
# another method starts from its own penalties.
changed_settings <- function(fit, ...) {
  settings <- settings_of(fit)
  settings$se <- inference_of(fit)$method
  changes <- list(...)
  settings[names(changes)] <- changes
  if (settings$method != settings_of(fit)$method) {
    settings$tuning[c("eta_omega", "eta_lambda")] <- list(NULL)
  }
  settings
}

refit <- function(fit, settings, panel = panel_of(fit)) {
  with_seed(settings$seed, new_fit(panel, input_of(fit), settings))
}
