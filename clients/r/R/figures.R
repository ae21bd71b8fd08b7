# A result on R's device, and as the server's figure.

png_width <- 2250
# Journals ask for 600 dots to the inch of a figure with lines and text.
dots_per_millimetre <- 600 / 25.4

# The name of the table that a result's map shows; NULL if it has no layers.
mapped_table <- function(result) {
  Find(function(part) part$is_layer && part$name %in% names(result), declared(generator_of(result))$tables)$name
}

# `figure` may name several panels, and NULL is the main figure. Release 0.2.0 listed no figures in a summary.
has_map <- function(result, figure) {
  listed <- result$summary[["figures"]]
  available <- Filter(function(each) is.null(listed) || each$name %in% listed, declared(generator_of(result))$figures)
  is_map <- stats::setNames(vapply(available, function(each) each$is_map, TRUE), vapply(available, `[[`, "", "name"))
  any(is_map[if (is.null(figure)) 1 else trimws(strsplit(tolower(figure), ",")[[1]])], na.rm = TRUE)
}

# A map is drawn in its own coordinates, so that points and lines can be added. Its colours are the server's.
plot_layer <- function(x, column, main, ...) {
  layer <- x[[mapped_table(x)]]
  values <- layer[[column]]
  if (!any(is.finite(values))) fail("no ", sub("s$", "", mapped_table(x)), " has a value in ", column)
  scale <- Find(function(each) each$column == column, x$summary$colour_scales)
  draw <- function(values, ...) {
    shapes <- sf::st_sf(value = values, geometry = sf::st_geometry(layer))
    style <- if (inherits(sf::st_geometry(layer), "sfc_POINT")) list(pch = 19) else list(border = NA)
    do.call(plot, c(list(shapes, axes = TRUE, main = main, reset = FALSE), utils::modifyList(style, list(...))))
  }
  # Release 0.2.0 saved no scale with a result, which then gets the colours of sf.
  if (is.null(scale)) {
    draw(values, ...)
  } else {
    draw(pmin(pmax(values, min(scale$breaks)), max(scale$breaks)), breaks = scale$breaks, pal = scale$colours, ...)
  }
  if (NROW(x[["tails"]])) {
    plot(sf::st_geometry(x$tails), border = ifelse(x$tails$tail == "upper", "black", "grey50"), lwd = 2, add = TRUE)
  }
  if (NROW(x[["lines"]])) plot(sf::st_geometry(x$lines), col = "#ffc400", lwd = 3, add = TRUE)
  for (places in tables_of(x)[intersect(c("points", "sites"), names(x))]) {
    graphics::points(sf::st_coordinates(places), pch = 20, cex = 0.6)
  }
}

plot_picture <- function(svg) {
  require_rsvg("drawing this figure in R needs", "Install it, or save the figure with mapi_figure as .svg.")
  picture <- grDevices::as.raster(rsvg::rsvg(charToRaw(svg), width = png_width))
  margins <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(margins))
  plot(picture)
}

plot.mapi_result <- function(x, column = NULL, main = NULL, ..., figure = NULL) {
  shown <- declared(generator_of(x))$shown_columns
  # The server's options, such as overlays, need the server's figure.
  has_look <- any(...names() %in% c("coast", vapply(catalogue()$map_look, function(option) option$name, "")))
  if (is.null(figure) && length(shown) && !has_look && is.null(x$summary[["groups"]])) {
    plot_layer(x, match.arg(column, shown), main, ...)
  } else {
    plot_picture(draw_figure(x, figure, utils::modifyList(list(value_column = column, title = main), list(...))))
  }
  invisible(x)
}

plot.mapi_map <- function(x, main = NULL, ...) plot.mapi_result(x, main = main, ...)

# The options of a figure of the result that was uploaded as `name`. A map that has a place gets its overlays and coast.
look_as_json <- function(result, name, figure, look, owner = "draw") {
  types <- option_types(owner)
  refuse_unknown("a figure", names(look), c(names(types), "coast"))
  mapped <- mapped_table(result)
  if (has_map(result, figure) && !is.null(mapped)) {
    look <- with_backdrop(look, paste0(name, "_", mapped), sf::st_crs(result[[mapped]]), attr(result, "habitat"))
  } else if (isTRUE(look[["coast"]])) {
    fail("this figure is no map, so it has no coast")
  }
  as_json(look[names(look) != "coast"], types)
}

draw_figure <- function(result, figure, look) {
  begin_call()
  name <- upload_result(result)
  arguments <- list(name = name, figure = figure, options = look_as_json(result, name, figure, look))
  query("SELECT ", call_sql("mapi_draw", arguments), " AS svg")$svg
}

require_rsvg <- function(need, remedy) {
  if (!requireNamespace("rsvg", quietly = TRUE)) fail(need, " the package rsvg\n", remedy)
}

save_svg <- function(svg, file) {
  kind <- tolower(tools::file_ext(file))
  if (kind == "svg") return(writeBin(charToRaw(svg), file))
  require_rsvg("PNG and PDF need", "Install it, or save as .svg.")
  printed <- regmatches(svg, regexec('^<svg [^>]*width="([0-9.]+)mm"', svg))[[1]]
  millimetres <- as.numeric(printed[2])
  if (kind == "png") {
    rsvg::rsvg_png(charToRaw(svg), file, width = if (length(printed)) millimetres * dots_per_millimetre else png_width)
  } else {
    # A PDF has 72 points to the inch.
    rsvg::rsvg_pdf(charToRaw(svg), file, width = if (length(printed)) millimetres * 72 / 25.4)
  }
}

mapi_figure <- function(map, file, overlays = list(), ..., figure = NULL) {
  require_result(map, "map")
  if (!tolower(tools::file_ext(file)) %in% c("svg", "png", "pdf")) fail("file must end in .svg, .png or .pdf")
  save_svg(draw_figure(map, figure, list(overlays = overlays, ...)), file)
  invisible(file)
}
