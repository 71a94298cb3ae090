# CRAN allows two threads. The sanitizers ask for more.
withr::local_options(
  cli.progress_show_after = Inf, sdidkit.threads = getOption("sdidkit.threads", 2),
  .local_envir = teardown_env()
)
