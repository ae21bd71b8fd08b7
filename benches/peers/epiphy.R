# Arguments: mapcomp or sadie, and a CSV file of x, y and count. Prints the seconds of the test.
arguments <- commandArgs(trailingOnly = TRUE)
sites <- read.csv(arguments[2])
time <- system.time(
  if (arguments[1] == "mapcomp") {
    epiphy::mapcomp(sites, delta = 2, bandwidth = 15, nperm = 1000, verbose = FALSE)
  } else {
    epiphy::sadie(sites, nperm = 5967, verbose = FALSE)
  }
)
cat("\n", time[["elapsed"]], "\n")
