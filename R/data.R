#' Cigarette sales and California's Proposition 99
#'
#' California raised its cigarette tax in 1989. The other 38 states had no large tobacco programme
#' from 1970 to 2000.
#'
#' @format A data frame of 1,209 rows:
#' \describe{
#'   \item{State}{A factor of 39 states.}
#'   \item{Year}{An integer, 1970 to 2000.}
#'   \item{PacksPerCapita}{Cigarette packs sold per person.}
#'   \item{treated}{An integer: 1 for California from 1989, else 0.}
#' }
#' @source Abadie, Diamond and Hainmueller (2010). Synthetic control methods for comparative case
#'   studies. *Journal of the American Statistical Association* 105(490), 493-505. Built from
#'   `smoking` in Eric Dunford's tidysynth package (MIT licence).
#' @examples
#' head(california_prop99)
"california_prop99"

#' Homicide and castle-doctrine laws
#'
#' From 2005 to 2009, 21 American states widened the right to use lethal force in self-defence. The
#' other 29 did not.
#'
#' @format A data frame of 550 rows:
#' \describe{
#'   \item{state}{The state's name, as text.}
#'   \item{year}{An integer, 2000 to 2010.}
#'   \item{region}{The census region, as text.}
#'   \item{homicide}{Homicides per 100,000 people.}
#'   \item{law}{An integer: 1 from the year that the source codes as the first under the law, else 0.}
#'   \item{unemployment, poverty}{Rates, in percent.}
#'   \item{population}{The state's mean population over these years.}
#' }
#' @source Cheng and Hoekstra (2013). Does strengthening self-defense law deter crime or escalate
#'   violence? *Journal of Human Resources* 48(3), 821-854. Built from `castle` in Evan Flack's
#'   bacondecomp package (MIT licence).
#' @examples
#' with(castle_doctrine, table(year, law))
"castle_doctrine"
