# What a map is drawn with, on its way to the server: overlays, the land, a raster beneath, and polygons to clip by.

upload_overlay <- function(overlay, crs) {
  shapes <- in_crs(overlay, crs)
  # A shapefile cuts names at ten letters.
  if (inherits(shapes, "sf")) names(shapes) <- sub("^(line|fill)_colou$", "\\1_colour", names(shapes))
  table <- upload(shapes)
  if (is_path(overlay)) set_comment(table, as.character(jsonlite::toJSON(list(source = overlay), auto_unbox = TRUE)))
  table
}

# A file of that name comes first.
is_word <- function(value, word) identical(value, word) && !utils::file_test("-f", word)

# `cells` names the map's table, `crs` is its system, and `habitat` is that of the run.
with_backdrop <- function(look, cells, crs, habitat) {
  overlays <- if (inherits(look[["overlays"]], c("sf", "sfc"))) look["overlays"] else look[["overlays"]]
  clip <- look[["clip"]]
  land <- find_land(cells, if (is_word(clip, "land")) TRUE else look[["coast"]])
  tables <- unlist(lapply(overlays, upload_overlay, crs), use.names = FALSE)
  look$overlays <- c(tables, if (!isFALSE(look[["coast"]])) land)
  if (is_word(clip, "habitat")) {
    if (is.null(habitat)) fail("the analysis had no habitat to clip the map to\nGive it one, or pass polygons.")
    look$clip <- habitat
  } else if (!is.null(clip)) {
    look$clip <- if (is_word(clip, "land")) land else as_area(clip, crs)
  }
  if (!is.null(look[["background"]])) {
    look$background <- upload_surfaces(look[["background"]], list(samples = cells, crs = crs))
  }
  if (isTRUE(look[["inset"]]) && is.null(look[["world"]])) look$world <- whole_world()
  look
}
