# What a saved object must go on giving.
saved_results <- function(object) {
  if (inherits(object, "sdidkit_estimate")) {
    list(coef(object), sdidkit::synthdid_effect_curve(object))
  } else if (inherits(object, "sdidkit_check")) {
    sdidkit::tidy(object)
  } else {
    list(sdidkit::tidy(object), suppressMessages(sdidkit::sdid_effects(object, "event_time")))
  }
}
