# All the files of a result, as the command writes them.

# QGIS, GDAL and SQLite keep these beside a file, and would apply them to a new one.
side_files <- c(".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
# A raster has about this many pixels across a cell, and at most this many along the map.
pixels_across_a_cell <- 4
most_pixels_along <- 8000

mapi_save <- function(result, folder, ...) {
  require_result(result, "result")
  plan <- result$summary$files
  if (is.null(plan)) fail("this result is from release 0.2.0, which kept too little for its files\nRun it again.")
  begin_call()
  look <- list(...)
  # The files are written elsewhere first, so that a failure leaves the folder as it was.
  scratch <- tempfile()
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE), add = TRUE)

  has_rsvg <- requireNamespace("rsvg", quietly = TRUE)
  if (!has_rsvg) warn_once("no PNG or PDF is written, since the package rsvg is missing\nInstall it.")
  name <- upload_result(result)
  told <- list(warnings = sub("\n", ". ", session$warned, fixed = TRUE), command = attr(result, "command"))
  options <- look_as_json(result, name, NULL, c(look, told), owner = "report")
  report <- query("SELECT ", call_sql("mapi_report", list(name, options)), " AS html")$html
  writeBin(charToRaw(report), file.path(scratch, "report.html"))
  writeBin(charToRaw(as_record(result)), file.path(scratch, "run.json"))
  write_figures(report, scratch, kinds = c("svg", if (has_rsvg) c("png", "pdf")))
  for (sheet in names(plan$sheets)) {
    write_sheet(result[[plan$sheets[[sheet]]]], file.path(scratch, paste0(sheet, ".csv")))
  }
  package <- plan[["package"]]
  if (!is.null(package) && length(plan$layers)) {
    column <- c(package$raster_column, look[["value_column"]], unlist(result$summary$shown_columns))[1]
    cells <- result[["cells"]]
    if (is.null(cells) || any(is.finite(cells[[column]]))) write_layers(result, name, column, scratch)
    if (package$has_project) write_project(name, look[["title"]], file.path(scratch, paste0(package$name, ".qgs")))
  }
  invisible(move_into(folder, scratch, c(attr(result, "inputs"), files_among(look))))
}

# The summary as the server wrote it, with the import's messages, and without tables that are gone.
as_record <- function(result) {
  record <- jsonlite::parse_json(attr(result, "table_comment"))
  record[c("warnings", "notices")] <- lapply(result$summary[c("warnings", "notices")], as.list)
  record$tables <- result$summary$tables
  jsonlite::toJSON(record, auto_unbox = TRUE, null = "null", digits = NA, pretty = TRUE)
}

# Taking the figures from the report spares drawing them twice.
write_figures <- function(report, folder, kinds) {
  for (image in strsplit(report, '<img data-figure="', fixed = TRUE)[[1]][-1]) {
    parts <- strsplit(image, '"', fixed = TRUE)[[1]]
    svg <- rawToChar(jsonlite::base64_dec(sub("data:image/svg+xml;base64,", "", parts[3], fixed = TRUE)))
    for (kind in kinds) save_svg(svg, file.path(folder, paste0(parts[1], ".", kind)))
  }
}

# A list of words, such as a sample's flags, becomes one text.
plain_columns <- function(frame) {
  as_plain <- function(column) {
    if (!holds_arrays(column) || !length(column) || !all(vapply(column, is.character, TRUE))) return(column)
    replace(vapply(column, paste, "", collapse = "; "), !lengths(column), NA)
  }
  Filter(is.atomic, lapply(as.list(frame), as_plain))
}

write_sheet <- function(frame, path) {
  cells <- function(values) {
    text <- as_text(values)
    if (is.character(values)) {
      # A spreadsheet would run a locus's name such as =1+1 or @cmd. After an apostrophe it is text.
      is_formula <- grepl("^[[:space:]]*[-+=@]", text) & !grepl("^[-+][0-9.]*$", text)
      text[is_formula] <- paste0("'", text[is_formula])
      needs_quotes <- grepl('[",\r\n]', text)
      text[needs_quotes] <- paste0('"', gsub('"', '""', text[needs_quotes], fixed = TRUE), '"')
    }
    replace(text, is.na(values), "")
  }
  columns <- plain_columns(frame)
  lines <- c(paste(names(columns), collapse = ","), do.call(paste, c(unname(lapply(columns, cells)), sep = ",")))
  writeBin(charToRaw(paste0(lines, "\n", collapse = "")), path)
}

write_project <- function(name, title, path) {
  options <- as_json(list(format = "qgis", title = title), option_types("report"))
  writeBin(charToRaw(query("SELECT ", call_sql("mapi_report", list(name, options)), " AS qgs")$qgs), path)
}

# Writes the styled GeoPackage of the result that was uploaded as `name`, and the GeoTIFF of a column of its cells.
write_layers <- function(result, name, column, folder) {
  plan <- result$summary$files
  package <- file.path(folder, paste0(plan$package$name, ".gpkg"))
  of_layers <- function(key) vapply(plan$package_layers, function(layer) layer[[key]], "")
  for (each in plan$package_layers) {
    rows <- result[[each$part]]
    if (!is.null(each$group)) rows <- rows[rows$group_name == each$group, ]
    columns <- plain_columns(rows)
    # A GeoPackage keeps these names for itself, and takes no two that differ only in case.
    columns <- columns[!duplicated(tolower(names(columns))) & !tolower(names(columns)) %in% c("fid", "geom")]
    layer <- sf::st_sf(data.frame(columns, check.names = FALSE), geom = sf::st_geometry(rows))
    suppressMessages(sf::st_write(layer, package, each$name, quiet = TRUE))
  }
  style_of <- function(part) query("SELECT mapi_style('", name, "_", part, "') AS qml")$qml
  styles <- data.frame(
    f_table_catalog = "", f_table_schema = "", f_table_name = of_layers("name"), f_geometry_column = "geom",
    styleName = "mapi", styleQML = vapply(plan$layers, style_of, "")[of_layers("part")], styleSLD = "",
    useAsDefault = TRUE, description = "", owner = "", ui = "", update_time = Sys.time(), row.names = NULL
  )
  sf::st_write(styles, package, "layer_styles", layer_options = "FID=id", quiet = TRUE)
  if (is.null(result[["cells"]])) return(invisible())

  options <- c(pixels_of(result), "-ot", "Float64", "-a_nodata", "nan", "-init", "nan", "-co", "COMPRESS=DEFLATE")
  # A group's file ends as its layer does.
  for (layer in of_layers("name")[of_layers("part") == "cells"]) {
    for (each in c(column, unlist(plan$package$more_rasters))) {
      path <- file.path(folder, paste0(each, sub("^cells", "", layer), ".tif"))
      sf::gdal_utils("rasterize", package, path, c("-l", layer, "-a", each, options))
    }
  }
}

# Returns GDAL's options for the raster's pixels. Where the cells are those of a grid, it has just these.
pixels_of <- function(result) {
  grid <- result$summary$raster_grid
  if (!is.null(grid)) return(c("-te", as_text(unlist(grid$bounds)), "-ts", grid$columns, grid$rows))
  cells <- sf::st_set_crs(sf::st_geometry(result$cells), NA)
  box <- sf::st_bbox(cells)
  pixel <- max(sqrt(mean(sf::st_area(cells))) / pixels_across_a_cell, (box[3:4] - box[1:2]) / most_pixels_along)
  c("-tr", as_text(c(pixel, pixel)), if (!is.null(result$summary[["groups"]])) c("-te", as_text(unname(c(box)))))
}

# All files are first brought onto the folder's disk, so that a full one leaves those of an earlier run whole.
move_into <- function(folder, scratch, inputs) {
  names <- sort(list.files(scratch))
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  targets <- file.path(normalizePath(folder, mustWork = FALSE), names)
  replaced <- names[normalizePath(targets, mustWork = FALSE) %in% inputs]
  if (length(replaced)) {
    fail(replaced[1], " is an input, and the result's file would replace it\nSave it in another folder.")
  }
  drafts <- tempfile(paste0(".", names), folder)
  on.exit(unlink(drafts))
  if (!all(suppressWarnings(file.copy(file.path(scratch, names), drafts)))) fail(folder, " cannot be written to")
  unlink(outer(targets, side_files, paste0), expand = FALSE)
  if (!all(file.rename(drafts, targets))) fail("the files in ", folder, " cannot be replaced")
  names
}
