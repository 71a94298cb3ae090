# Installs sdidkit and runs its tests. Those that need another suggested package are skipped without
# it.

source("tools/setup.R")
install_sdidkit(also = c("callr", "quadprog", "testthat", "withr"))
Sys.setenv(NOT_CRAN = "true")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  package = "sdidkit", load_package = "installed", reporter = "check", stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error | results$warning > 0
cat(sprintf("%d passed, %d failed\n", sum(!failed & !results$skipped), sum(failed)))
quit(status = as.integer(any(failed)))
