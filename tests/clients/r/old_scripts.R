# What scripts for the package mapi do.
library(pgmapi)
data("samples")
data("metric")

result <- MAPI_RunAuto(samples, metric, crs = 3857, beta = 0.5, nbPermuts = 1000)
tails <- MAPI_Tails(result, minQ = 5, alpha = 0.05)
barrier <- tails[which.max(as.double(tails$area) * (tails$tail == "upper")), ]
stopifnot(
  c("gid", "x", "y", "nb_ell", "avg_value", "sum_wgts", "w_stdev", "swQ", "proba", "ltP", "utP") %in% names(result),
  abs(sf::st_coordinates(sf::st_centroid(sf::st_geometry(barrier)))[1] - 10500) < 1000,
  sf::st_crs(tails)$epsg == 3857
)
sf::st_write(result, dsn = ".", layer = "result", driver = "ESRI Shapefile", quiet = TRUE)
for (areas in list(tails, tails[0, ], NULL)) {
  print(MAPI_Plot(result, tails = areas, samples = samples, main = "A map"))
  print(MAPI_Plot2(result, tails = areas, samples = samples, pal = c("red", "blue")) + ggplot2::theme_void())
}
stopifnot(inherits(MAPI_Plot(result), "trellis"), nrow(MAPI_Tails(result, minQ = 100)) == 0)

# Step by step, with a matrix and a projection that has no code.
square <- matrix(0, 200, 200, dimnames = list(samples$ind, samples$ind))
square[cbind(metric$ind1, metric$ind2)] <- square[cbind(metric$ind2, metric$ind1)] <- metric$value
crs <- "+proj=laea +lat_0=44 +lon_0=4 +ellps=GRS80"
grid <- MAPI_GridHexagonal(samples, crs, MAPI_EstimateHalfwidth(samples, crs, beta = 0.5))
stepwise <- MAPI_RunOnGrid(samples, square, grid, isMatrix = TRUE, nbCores = 1)
stopifnot(identical(stepwise$avg_value, result$avg_value), sf::st_crs(stepwise) == sf::st_crs(crs))
on_sphere <- MAPI_RunOnGrid(samples, metric, grid, use_s2 = TRUE)$avg_value
stopifnot(!identical(on_sphere, result$avg_value), cor(on_sphere, result$avg_value) > 0.99)

# Cells that no ellipse meets stay, as NA.
wide <- MAPI_GridHexagonal(samples, 3857, hw = 500, buf = 4000)
empty <- is.na(MAPI_RunOnGrid(samples, metric, wide, dMax = 3000)$avg_value)
stopifnot(length(empty) == nrow(wide), empty[wide$y < -1000], !empty[abs(wide$y - 5000) + abs(wide$x - 9000) < 3000])

said <- tryCatch(MAPI_CheckData(samples[-1, ], metric), warning = conditionMessage)
clean <- suppressWarnings(MAPI_CheckData(samples[-1, ], metric))
stopifnot(grepl("s001", said), nrow(clean$samples) == 199, nrow(clean$metric) == 199 * 198)
again <- MAPI_RunOnGrid(clean$samples, clean$metric, grid)
stopifnot(inherits(clean$metric, "data.table"), cor(again$avg_value, result$avg_value, use = "complete.obs") > 0.99)

uneven <- samples[c(1:60, seq(61, 200, 7)), ]
cells <- MAPI_Varicell(wide, uneven, buf = 250, var.coef = 20)
stopifnot(mean(cells$dens[cells$x < 6000]) > 2 * mean(cells$dens[cells$x > 9000]))
cat("passed\n")
