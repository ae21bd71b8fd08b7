# The land around a map, from the world maps that are installed. The Python package has the same three files.

coast_file <- function(name) system.file("coast", name, package = "pgmapi")

coast_query <- function(name, ...) {
  text <- paste(readLines(coast_file(name)), collapse = "\n")
  values <- list(...)
  for (key in names(values)) text <- sub(paste0("{", key, "}"), values[[key]], text, fixed = TRUE)
  text
}

# Returns the coarsest that suits a map of this size. If none does, `at_any_scale` takes the finest.
world_map_for <- function(size, at_any_scale) {
  worlds <- utils::read.csv(coast_file("world_maps.csv"))
  homes <- c("/usr", dirname(dirname(find_command())))
  worlds <- worlds[rep(seq_len(nrow(worlds)), each = length(homes)), ]
  worlds$path <- file.path(homes, worlds$path)
  installed <- worlds[file.exists(worlds$path), ]
  suitable <- installed[installed$smallest_map <= size, ]
  if (nrow(suitable)) return(suitable[which.max(suitable$smallest_map), ])
  if (at_any_scale && nrow(installed)) installed[1, ]
}

whole_world <- function() {
  world <- world_map_for(Inf, at_any_scale = TRUE)
  if (!is.null(world)) upload(sf::st_geometry(sf::st_read(world$path, world$layer, quiet = TRUE)))
}

# Returns a table of the land. There is none if the map has no place on Earth, is too small for the world maps, or has
# no coast.
land_around <- function(cells, at_any_scale) {
  if (!query("SELECT coalesce(max(ST_SRID(geom)), 0) AS srid FROM ", cells)$srid) return(NULL)
  window <- query(coast_query("window.sql", cells = cells))
  world <- world_map_for(window$size, at_any_scale)
  if (is.null(world)) return(NULL)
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
      "no coast was found for the map\n",
      "It needs a reference system, a coast on the map, and mapi's conda or Debian package or Debian's ",
      "libmagics++-data."
    ))
  }
  land
}
