# Splits the tasks 1 to `count` into chunks of at most `size`. For each in turn it calls
# `work(prepare(tasks), progress, ...)` with the `arguments`, and returns the list of results.
# `prepare` always runs here and in order, so it may draw random numbers.
map_chunks <- function(count, size, prepare, work, arguments, name) {
  progress <- new_progress(name, count)
  lapply(chunks_of(count, size), function(tasks) {
    report <- function(done) progress(tasks[1] - 1 + done)
    result <- rlang::exec(work, prepare(tasks), report, !!!arguments)
    report(length(tasks))
    result
  })
}

chunks_of <- function(count, size) {
  lapply(seq.int(1, count, by = size), function(first) first:min(count, first + size - 1))
}
