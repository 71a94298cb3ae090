library(testthat)
library(sdidkit)

test_check("sdidkit")
