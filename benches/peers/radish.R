# Arguments: a model of radish, and the folder of the bees. Prints the seconds of the graph and the fit.
suppressMessages(library(radish))
arguments <- commandArgs(trailingOnly = TRUE)
in_folder <- function(name) file.path(arguments[2], name)
read_layer <- function(name) raster::scale(raster::raster(in_folder(paste0(name, ".asc"))))
layers <- raster::stack(sapply(c("forestcover", "altitude"), read_layer))
places <- sp::SpatialPoints(read.csv(in_folder("samples.csv"))[c("x", "y")])
pairs <- read.csv(in_folder("metric.csv"))
distances <- matrix(0, length(places), length(places))
distances[cbind(pairs$ind1, pairs$ind2)] <- if (arguments[1] == "generalized_wishart") pmax(pairs$value, 0) else pairs$value
distances <- distances + t(distances)
control <- NewtonRaphsonControl(ctol = 1e-6, ftol = 1e-6, verbose = FALSE)
time <- system.time({
  surface <- conductance_surface(layers, places, directions = 8)
  radish(distances ~ forestcover + altitude, surface, loglinear_conductance, get(arguments[1]), nu = 1000,
         leverage = FALSE, control = control)
})
cat("\n", time[["elapsed"]], "\n")
