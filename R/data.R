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
