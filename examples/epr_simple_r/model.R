# epr_simple in base R. To enter a model of your own, change emit() and measure().

# One row a trial, with the columns that `hidden` names in bellgame.toml.
emit <- function(n) {
  cbind(e = runif(n, 0, 2 * pi), p = as.numeric(given$threshold) * sin(pi * runif(n) / 2)^2)
}

# Outcomes: +1, -1, or 0 for no detection. For delays, return cbind(outcome, delay).
measure <- function(angle, e, p) {
  spin <- as.numeric(given$spin)
  c <- cos(2 * spin * (e - angle))
  if (given$role == "bob" && spin == 0.5) c <- -c
  sign(c) * (abs(c) > p)
}

# The line protocol.
input <- file("stdin", "r")
given <- list()
answer <- function(rows) {
  columns <- lapply(as.data.frame(rows), function(column) sprintf("%.17g", column))
  cat(do.call(paste, unname(columns)), sep = "\n")
  flush(stdout())
}
while (length(line <- readLines(input, 1))) {
  words <- strsplit(line, " ")[[1]]
  if (words[1] == "set") {
    given[[words[2]]] <- words[-(1:2)]
    if (words[2] == "seed") set.seed(as.integer(words[3]))
  } else if (words[1] == "emit") {
    answer(emit(as.integer(words[2])))
  } else if (words[1] == "measure") {
    n <- as.integer(words[2])
    rows <- matrix(scan(input, nlines = n, quiet = TRUE), nrow = n, byrow = TRUE)
    answer(do.call(measure, unname(as.data.frame(rows))))
  }
}
