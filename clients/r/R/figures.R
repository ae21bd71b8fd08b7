# A map on R's device, and as the server's figure.

brown_to_blue <- c("#8c510a", "#f5f5f5", "#2166ac")
light_to_dark <- c("#ffffd9", "#7fcdbb", "#1d91c0", "#253494")
# A threefold change, so that a flat map looks flat.
least_reach_of_migration <- 0.5
# The colours span this share of the cells, so that a few extreme ones do not set the scale.
bulk <- c(0.02, 0.98)
png_width <- 2250

# `least_reach` is given for values that turn at zero.
plot_cells <- function(x, column, colours, main, least_reach = NULL, ...) {
  values <- x$cells[[column]]
  if (!any(is.finite(values))) fail("no cell has a value in ", column)
  ends <- stats::quantile(values, bulk, names = FALSE, na.rm = TRUE)
  if (!is.null(least_reach)) ends <- c(-1, 1) * max(abs(ends), least_reach)
  breaks <- pretty(if (ends[1] < ends[2]) ends else ends + c(-1, 1), 20)
  cells <- sf::st_sf(value = pmin(pmax(values, min(breaks)), max(breaks)), geometry = sf::st_geometry(x$cells))
  plot(cells, breaks = breaks, pal = grDevices::colorRampPalette(colours), border = NA, axes = TRUE,
       main = main, reset = FALSE, ...)
  if (NROW(x$tails)) {
    plot(sf::st_geometry(x$tails), border = ifelse(x$tails$tail == "upper", "black", "grey50"), lwd = 2, add = TRUE)
  }
  graphics::points(sf::st_coordinates(x$points), pch = 20, cex = 0.6)
  invisible(x)
}

plot.mapi_map <- function(x, main = NULL, ...) {
  plot_cells(x, "avg_value", brown_to_blue, main, least_reach = if (is_of_barriers(x)) 0, ...)
}

plot.mapi_migration <- function(x, column = "log10_migration", main = NULL, ...) {
  column <- match.arg(column, c("log10_migration", "std_error", "variance"))
  if (column != "log10_migration") return(plot_cells(x, column, light_to_dark, main, ...))
  plot_cells(x, column, brown_to_blue, main, least_reach = least_reach_of_migration, ...)
}

plot.mapi_diversity <- function(x, column = "expected_heterozygosity", main = NULL, ...) {
  plot_cells(x, match.arg(column, c(diversity_columns, "n_samples")), light_to_dark, main, ...)
}

# The server knows by a table's comment what it shows.
upload_layer <- function(layer, comment) {
  table <- upload(layer)
  if (is.null(comment)) return(table)
  statement <- query("SELECT format('COMMENT ON TABLE %s IS %L', '", table, "', ", text_literal(comment), ") AS sql")
  execute(statement$sql)
  table
}

upload_overlay <- function(overlay, crs) {
  overlay <- in_crs(overlay, crs)
  # A shapefile cuts names at ten letters.
  if (inherits(overlay, "sf")) names(overlay) <- sub("^(line|fill)_colou$", "\\1_colour", names(overlay))
  upload(overlay)
}

save_svg <- function(svg, file) {
  kind <- tolower(tools::file_ext(file))
  if (kind == "svg") return(writeBin(charToRaw(svg), file))
  if (!requireNamespace("rsvg", quietly = TRUE)) fail("PNG and PDF need the package rsvg\nInstall it, or save as .svg.")
  if (kind == "png") rsvg::rsvg_png(charToRaw(svg), file, width = png_width) else rsvg::rsvg_pdf(charToRaw(svg), file)
}

mapi_figure <- function(map, file, overlays = list(), ...) {
  begin_call()
  if (!inherits(map, c("mapi_map", "mapi_migration", "mapi_diversity"))) {
    fail("map is no result of mapi_barriers, mapi_map, mapi_migration or mapi_diversity")
  }
  if (!tolower(tools::file_ext(file)) %in% c("svg", "png", "pdf")) fail("file must end in .svg, .png or .pdf")
  if (inherits(overlays, c("sf", "sfc"))) overlays <- list(overlays)
  comment <- attr(map, "table_comment")
  tables <- list(
    upload_layer(map$cells, comment),
    tails = if (NROW(map$tails)) upload_layer(map$tails, comment),
    samples = upload(map$points),
    overlays = unlist(lapply(overlays, upload_overlay, sf::st_crs(map$cells)))
  )
  save_svg(query("SELECT ", call_sql("mapi_draw_map", c(tables, list(...))), " AS svg")$svg, file)
  invisible(file)
}
