# R's values as the options of the server's analyses.

# The options of these types may name a table that is kept in the database.
table_types <- c("table", "layer", "pairs")
surface_types <- c("surface", "surfaces")

# The analyses as the server declares them.
catalogue <- function() {
  if (is.null(session$catalogue)) {
    path <- system.file("analyses.json", package = "pgmapi")
    session$catalogue <- jsonlite::fromJSON(path, simplifyDataFrame = FALSE)
  }
  session$catalogue
}

declared <- function(name) Find(function(each) name %in% c(each$name, each$generator), catalogue()$analyses)

# `owner` is an analysis, or load or draw. The server is asked, since it may be newer than this package.
option_types <- function(owner) {
  found <- query("SELECT option, type FROM mapi_options(", text_literal(owner), ")")
  stats::setNames(found$type, found$option)
}

refuse_unknown <- function(owner, given, known) {
  unknown <- setdiff(given, known)
  if (length(unknown)) fail(owner, " cannot take ", toString(unknown), "\nIts options are ", toString(sort(known)), ".")
}

is_kept_table <- function(value) is_path(value) && !file.exists(value) && is_table_name(value)

# Without a `crs`, the shapes keep their own.
in_crs <- function(shapes, crs) {
  shapes <- as_shapes(shapes)
  if (is.null(crs)) return(shapes)
  # A GeoPackage has a name for no system.
  if (is.na(crs) || is.na(sf::st_crs(shapes)) || startsWith(sf::st_crs(shapes)$Name, "Undefined")) {
    sf::st_set_crs(sf::st_set_crs(shapes, NA), crs)
  } else {
    sf::st_transform(shapes, crs)
  }
}

# A sheet, a data frame or a matrix holds a list of vertices, which the server reads.
as_area <- function(value, crs) {
  if (is_path(value) && file.exists(value) && !may_be_layer(value)) {
    # A sheet may have its polygons as text, which GDAL reads.
    has_shapes <- length(layer_names(value)) && inherits(suppressWarnings(as_shapes(value)), "sf")
    if (!has_shapes) return(as_hex(read_bytes(value)))
  }
  if (!is_path(value) && !inherits(value, c("sf", "sfc", "sfg"))) return(as_hex(as_csv(value)))
  query("SELECT ", geometry_literal(in_crs(value, crs)), "::text AS area")$area
}

# Shapes, frames and files go to the server, in the samples' reference system, and the option then names them.
uploaded <- function(value, type, study) {
  crs <- study$crs
  if (type %in% surface_types) return(upload_surfaces(value, study))
  if (type == "area") return(as_area(value, crs))
  if (!type %in% table_types || is_kept_table(value)) return(value)
  if (type == "pairs" && is_path(value)) {
    return(store(paste("SELECT * FROM", call_sql("mapi_read_metric", list(value)))))
  }
  if (is_path(value)) value <- as_shapes(value)
  upload(if (inherits(value, c("sf", "sfc"))) in_crs(value, crs) else value)
}

as_hex <- function(bytes) paste0("\\x", paste(bytes, collapse = ""))

# Numbers go as text, in which they keep every digit and may be infinite.
as_json <- function(options, types) {
  written <- function(value, type) {
    if (type == "file") return(jsonlite::unbox(as_hex(if (is.raw(value)) value else read_bytes(value))))
    if (type == "files") return(lapply(value, function(bytes) jsonlite::unbox(as_hex(bytes))))
    value <- if (type == "boolean" && is.numeric(value)) value != 0 else value
    value <- if (is.logical(value)) value else as_text(unlist(value))
    if (length(value) == 1 && !endsWith(type, "s") || type == "pairs") jsonlite::unbox(value) else value
  }
  options <- Filter(function(value) !is.null(value) && !identical(value, list()), options)
  if (!length(options)) return("{}")
  as.character(jsonlite::toJSON(Map(written, options, types[names(options)]), na = "null"))
}

# The files among a call's arguments, which its saved result must not replace.
files_among <- function(...) {
  paths <- unlist(Filter(is.character, unlist(list(...), recursive = FALSE)), use.names = FALSE)
  paths <- c(paths, sub(":[^:]*$", "", paths))
  unique(normalizePath(as.character(paths)[file.exists(as.character(paths))]))
}
