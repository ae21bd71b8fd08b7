# Arguments: samples.csv, metric.csv, the half-width. Prints the seconds of the run on a ready grid.
arguments <- commandArgs(trailingOnly = TRUE)
samples <- read.csv(arguments[1])
metric <- read.csv(arguments[2])
grid <- mapi::MAPI_GridHexagonal(samples, crs = 3857, hw = as.numeric(arguments[3]))
time <- system.time(mapi::MAPI_RunOnGrid(samples, metric, grid, nbPermuts = 1000))
cat("\n", time[["elapsed"]], "\n")
