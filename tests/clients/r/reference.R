# Beside the stored results of the package mapi, whose directory is the argument.
library(pgmapi)
stored <- function(name) read.csv(file.path(commandArgs(trailingOnly = TRUE), "lattice", name))

ours <- MAPI_RunAuto(stored("samples.csv"), stored("metric.csv"), 3857, beta = 0.5, ecc = 0.9, dMin = 1500, dMax = 8000)
theirs <- stored("auto_beta05_ecc09_d1500_8000.csv")
stopifnot(all.equal(sf::st_drop_geometry(ours)[names(theirs)], theirs, tolerance = 1e-9, check.attributes = FALSE))
cat("passed\n")
