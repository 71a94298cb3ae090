# Lints all R code, vignettes included. sdidkit must be installed.

# The tests' helpers are defined in other files, where the check of names in use does not look.
for (helper in list.files("tests/testthat", "^helper-", full.names = TRUE)) {
  for (definition in parse(helper)) assign(as.character(definition[[2]]), function(...) NULL)
}
suppressPackageStartupMessages(library(testthat))

files <- list.files(c("R", "data-raw", "inst", "tests", "tools", "vignettes"), "[.](R|Rmd)$", recursive = TRUE, full.names = TRUE)
lints <- unlist(lapply(setdiff(files, "R/RcppExports.R"), lintr::lint), recursive = FALSE)
for (lint in lints) cat(sprintf("%s:%d: %s\n", lint$filename, lint$line_number, lint$message))
quit(status = as.integer(length(lints) > 0))
