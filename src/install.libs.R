# Installs the library as R would, but without the debugging information that R's default flags add:
# it is over nine tenths of the size. That takes R's own strip command, where it has one.
# SDIDKIT_KEEP_DEBUG=true keeps it, for debuggers and sanitizers.

library <- paste0("sdidkit", SHLIB_EXT)
destination <- file.path(R_PACKAGE_DIR, paste0("libs", R_ARCH))
dir.create(destination, recursive = TRUE, showWarnings = FALSE)
install <- function() file.copy(c(library, Sys.glob("symbols.rds")), destination, overwrite = TRUE)
install()

# The command for shared libraries would also remove the symbols, which R CMD check reads.
strip <- Sys.getenv("R_STRIP_STATIC_LIB")
if (nzchar(strip) && !isTRUE(as.logical(Sys.getenv("SDIDKIT_KEEP_DEBUG")))) {
  failed <- suppressWarnings(
    system(paste(strip, shQuote(file.path(destination, library))), ignore.stderr = TRUE)
  ) != 0
  if (failed) install()
}
