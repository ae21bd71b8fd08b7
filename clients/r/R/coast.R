# The land around a map, from the world maps that are installed. The Python package has the same three files.

coast_file <- function(name) system.file("coast", name, package = "pgmapi")

coast_query <- function(name, ...) {
  text <- paste(readLines(coast_file(name)), collapse = "\n")
  values <- list(...)
  for (key in names(values)) text <- sub(paste0("{", key, "}"), values[[key]], text, fixed = TRUE)
  text
}

# Its fields are NA if there is none.
finest_world_map <- function() {
  worlds <- utils::read.csv(coast_file("world_maps.csv"))
  homes <- c("/usr", dirname(dirname(find_command())))
  worlds <- worlds[rep(seq_len(nrow(worlds)), each = length(homes)), ]
  worlds$path <- file.path(homes, worlds$path)
  worlds[file.exists(worlds$path), ][1, ]
}

# Returns a table of the land. There is none if the map has no place on Earth, is too small for the world maps, or has
# no coast.
land_around <- function(cells, at_any_scale) {
  world <- finest_world_map()
  if (is.na(world$path) || !query("SELECT coalesce(max(ST_SRID(geom)), 0) AS srid FROM ", cells)$srid) return(NULL)
  window <- query(coast_query("window.sql", cells = cells))
  if (!at_any_scale && window$size < world$smallest_map) return(NULL)
  clipped <- tempfile(fileext = ".geojson")
  on.exit(unlink(clipped))
  box <- as_text(unlist(window[c("west", "south", "east", "north")]))
  options <- c("-f", "GeoJSON", "-dim", "XY", "-spat", box, "-clipsrc", "spat_extent", world$layer)
  sf::gdal_utils("vectortranslate", world$path, clipped, options)
  parts <- sf::st_geometry(sf::st_read(clipped, quiet = TRUE))
  if (!length(parts)) return(NULL)
  land <- store(coast_query("land.sql", parts = upload(parts), box = window$box))
  if (query("SELECT count(*)::int AS n FROM ", land)$n) land
}

# `coast` is drawn by default where it suits the map's scale.
find_land <- function(cells, coast) {
  if (isFALSE(coast)) return(NULL)
  land <- land_around(cells, at_any_scale = isTRUE(coast))
  if (isTRUE(coast) && is.null(land)) {
    warn_once(paste0(
      "no coast was drawn\n",
      "It needs a reference system, a coast on the map, and mapi's conda package or Debian's qgis-common or ",
      "python-cartopy-data."
    ))
  }
  land
}
