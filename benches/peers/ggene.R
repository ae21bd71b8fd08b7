# Prints the seconds of an envelope of 99 permutations on the larch data that come with ggene.
library(ggene)
data(larix2300)
classes <- distlag(dist = larix2300$coord, dmin = 0, distance.lag = 3)
variogram <- svariog(X = larix2300, uvec = classes, plot = FALSE)
time <- system.time(randsvariog(var = variogram, X = larix2300, nsim = 99, uvec = classes))
cat("\n", time[["elapsed"]], "\n")
