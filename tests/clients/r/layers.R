# The layers of a landscape as R's objects give what their files give.
library(pgmapi)

given <- function(layers, effects = c(0.5, -2), ...) {
  mapi_resistance("samples.csv", srid = 32631, layers = layers, effects = effects, cell_size = 500, ...)
}
wanted <- given(c("height.tif", "river.geojson"))
river <- sf::st_read("river.geojson", quiet = TRUE)
height <- terra::rast("height.tif")
for (layers in list(
  list(height, river = river),
  list(height = stars::read_stars("height.tif"), river = terra::vect("river.geojson"))
)) {
  found <- given(layers)
  stopifnot(all.equal(found$pairs, wanted$pairs), identical(found$terms$term, c("height", "river")))
}

cover <- (height > 700) + 1
levels(cover) <- data.frame(value = 1:2, cover = c("fields", "forest"))
stack <- given(c(height, cover), reference_classes = "cover=fields")
stopifnot(identical(stack$terms$term, c("height", "cover=forest")))

holes <- terra::classify(height, cbind(950, Inf, NA))
terra::writeRaster(holes, "holes.tif", datatype = "FLT4S", NAflag = -3.4e38)
cells <- nrow(mapi_resistance("samples.csv", srid = 32631, resistance = "holes.tif", snap = 2000)$cells)
stopifnot(cells == sum(!is.na(terra::values(holes))))

invisible(mapi_save(wanted, "saved"))
stopifnot(all.equal(terra::res(terra::rast("saved/current.tif")), c(500, 500)))
cat("passed\n")
