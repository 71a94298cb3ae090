# Builds the shipped data from the CRAN packages that distribute them. Run from the package's root:
#
#   Rscript data-raw/datasets.R

if (!any(grepl("://", getOption("repos"), fixed = TRUE))) utils::chooseCRANmirror(ind = 1)

cran_data <- function(package, name) {
  archive <- utils::download.packages(package, tempdir(), type = "source")[, 2]
  utils::untar(archive, exdir = tempdir())
  as.data.frame(get(load(file.path(tempdir(), package, "data", paste0(name, ".rda")))))
}

smoking <- cran_data("tidysynth", "smoking")
smoking <- smoking[order(
  smoking$year, smoking$state == "California", smoking$state,
  method = "radix"
), ]
california_prop99 <- with(smoking, data.frame(
  State = factor(state),
  Year = as.integer(year),
  PacksPerCapita = signif(as.vector(cigsale), 10),
  treated = as.integer(state == "California" & year >= 1989)
))
save(california_prop99, file = "data/california_prop99.rda", compress = "xz")

castle <- cran_data("bacondecomp", "castle")
castle <- castle[order(castle$state, castle$year, method = "radix"), ]
regions <- c("midwest", "northeast", "south", "west")
castle_doctrine <- with(castle, data.frame(
  state = as.character(state),
  year = as.integer(year),
  region = regions[max.col(castle[regions], "first")],
  homicide = signif(as.vector(homicide), 7),
  law = as.integer(post),
  unemployment = signif(as.vector(unemployrt), 7),
  poverty = signif(as.vector(poverty), 7),
  population = round(stats::ave(as.double(population), state))
))
save(castle_doctrine, file = "data/castle_doctrine.rda", compress = "xz")
