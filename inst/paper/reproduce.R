# Reproduces Tables 1 to 4 and Figure 2 of Arkhangelsky et al. (2021).
#
#   Rscript inst/paper/reproduce.R DATA OUTPUT
#
# DATA is a folder with synthdid's CPS.csv and PENN.csv. OUTPUT gets the tables, the figure, and the
# checkpoints from which an interrupted run resumes.

library(sdidkit)
folders <- commandArgs(TRUE)
if (length(folders) != 2) stop("Give the data folder and the output folder.", call. = FALSE)
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "designs.R"))
output <- function(...) file.path(folders[2], ...)
dir.create(output("checkpoints"), showWarnings = FALSE, recursive = TRUE)
started <- Sys.time()

write_table <- function(table, name) {
  table[] <- lapply(table, function(column) if (is.double(column)) signif(column, 6) else column)
  utils::write.csv(table, output(paste0(name, ".csv")), row.names = FALSE)
}

designs <- paper_designs(folders[1])
run <- function(names, part, ...) {
  lapply(stats::setNames(nm = names), function(name) {
    message(part, ": ", name)
    checkpoint <- output("checkpoints", paste0(name, "-", part, ".rds"))
    do.call(
      sdid_simulate, c(designs[[name]], list(..., seed = first_stream, checkpoint = checkpoint))
    )
  })
}
gather <- function(studies, columns, ...) {
  do.call(
    rbind,
    Map(function(study, design) cbind(design, tidy(study, ...)[columns]), studies, names(studies))
  )
}

california <- sdid(PacksPerCapita ~ treated | State + Year, california_prop99, seed = 1)
write_table(tidy(sdid_compare(california, c("sdid", "sc", "did", "mc", "difp")))[1:3], "table-1")

tabled <- grep("^resample", names(designs), value = TRUE, invert = TRUE)
errors <- run(
  tabled, "errors",
  methods = c("sdid", "sc", "did", "difp"), simulations = 1000, se = "none"
)
completion <- run(tabled, "mc", methods = "mc", simulations = 200, se = "none")
write_table(gather(c(errors, completion), c("method", "rmse", "bias", "bias_se")), "tables-2-3")

covered <- grep("^no[.]|^only", names(designs), value = TRUE, invert = TRUE)
coverage <- run(covered, "coverage", simulations = 400, se = c("bootstrap", "jackknife", "placebo"))
write_table(gather(coverage, c("method", "se", "coverage")), "table-4")

draws <- gather(errors[c("baseline", "random")], c("method", "estimate"), "errors")
figure <- ggplot2::ggplot(
  draws[draws$method != "difp", ], ggplot2::aes(estimate, colour = toupper(method))
) +
  ggplot2::geom_vline(xintercept = 0, colour = "grey50") +
  ggplot2::geom_line(stat = "density", adjust = 1.5, linewidth = 0.8) +
  ggplot2::scale_colour_manual(values = c(SDID = "#D55E00", SC = "#0072B2", DID = "#009E73")) +
  ggplot2::facet_wrap(
    ~ ifelse(design == "baseline", "Assignment like minimum wage laws", "Random assignment")
  ) +
  ggplot2::labs(x = "Error", y = "Density", colour = NULL) +
  ggplot2::theme_minimal()
ggplot2::ggsave(output("figure-2.png"), figure, width = 8, height = 3.2, dpi = 90, bg = "white")

minutes <- as.double(Sys.time() - started, units = "mins")
write_table(data.frame(minutes), "time")
message(sprintf("Finished in %.1f minutes.", minutes))
