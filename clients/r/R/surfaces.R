# The layers of a landscape, from files and spatial objects into tables. A raster goes as tiles in PostGIS's well-known
# binary, which needs no postgis_raster on the server.

# A larger raster is cut to the samples' surroundings, and then thinned to what the server would keep of it.
most_pixels_whole <- 4e6
most_pixels <- 16e6
most_columns <- 2^16 - 1
tile_bytes <- 4 * 2^20
# This is PostGIS's code for double precision, with the flag that the band has a value for no data.
band_type <- 0x4b

# Returns NULL for a file that is no raster.
raster_info <- function(path) {
  read <- function() sf::gdal_utils("info", path, options = c("-json", "-nomd", "-noct"), quiet = TRUE)
  text <- tryCatch(suppressWarnings(read()), error = function(error) NULL)
  if (!length(text) || !nzchar(text[1])) return(NULL)
  info <- jsonlite::parse_json(text)
  # sf opens a file of features too, as a raster without bands.
  has_features <- function() tryCatch(length(sf::st_layers(path)$name) > 0, error = function(error) FALSE)
  if (length(info$bands) || !has_features()) info
}

translate <- function(source, target, options) {
  # GDAL would otherwise read an ASCII grid in single precision.
  before <- Sys.getenv("AAIGRID_DATATYPE", NA)
  Sys.setenv(AAIGRID_DATATYPE = "Float64")
  on.exit(if (is.na(before)) Sys.unsetenv("AAIGRID_DATATYPE") else Sys.setenv(AAIGRID_DATATYPE = before))
  sf::gdal_utils("translate", source, target, as.character(options))
}

system_of <- function(info) {
  text <- info$coordinateSystem$wkt
  if (length(text) && nzchar(text) && !grepl("^(ENGCRS|LOCAL_CS)", text)) text
}

# They are the band's categories, or the first texts of its attribute table.
class_names <- function(info, band) {
  names <- unlist(band$categories)
  values <- seq_along(names) - 1
  table <- if (is.null(band$rat)) info$rat else band$rat
  value <- Position(function(field) tolower(field$name) %in% c("value", "id"), table$fieldDefn)
  text <- Position(function(field) field$type == 2, table$fieldDefn)
  if (is.null(names) && !is.na(value) && !is.na(text)) {
    values <- vapply(table$row, function(row) as.double(row$f[[value]]), 0)
    names <- vapply(table$row, function(row) row$f[[text]], "")
  }
  if (any(nzchar(names))) as.list(stats::setNames(names, as_text(values))[nzchar(names)])
}

# Returns the first column and row, and their numbers. The server tells if the raster misses the samples.
part_to_send <- function(info, study) {
  size <- unlist(info$size)
  placing <- unlist(info$geoTransform)
  if (prod(size) <= most_pixels_whole || is.na(study$samples) || placing[6] > 0) return(c(0, 0, size))
  box <- unlist(query("SELECT min(x) AS xmin, min(y) AS ymin, max(x) AS xmax, max(y) AS ymax FROM ", study$samples))
  box <- box + c(-1, -1, 1, 1) * max(box[3:4] - box[1:2]) / 2
  if (!is.na(study$crs) && !is.null(system_of(info))) {
    probes <- as.matrix(expand.grid(seq(box[1], box[3], length.out = 9), seq(box[2], box[4], length.out = 9)))
    moved <- sf::sf_project(study$crs$wkt, system_of(info), probes, keep = TRUE, warn = FALSE)
    box <- c(apply(moved, 2, min), apply(moved, 2, max))
  }
  ends <- pmin(pmax(round((box[c(1, 4, 3, 2)] - placing[c(1, 4)]) / placing[c(2, 6)]), 0), size)
  if (isTRUE(all(ends[3:4] > ends[1:2]))) unname(c(ends[1:2], ends[3:4] - ends[1:2])) else c(0, 0, size)
}

tile_of <- function(pixels, corner, step, columns, no_data) {
  short <- function(numbers) as.raw(rbind(numbers %% 256, numbers %/% 256))
  double <- function(numbers) writeBin(as.double(numbers), raw(), endian = "little")
  header <- c(as.raw(1), short(c(0, 1)), double(c(step[1:2], corner, step[3:4])), raw(4))
  c(header, short(c(columns, length(pixels) / columns)), as.raw(band_type), double(c(no_data, pixels)))
}

chosen_band <- function(path, info, number) {
  count <- length(info$bands)
  if (!count) fail(path, " holds several rasters\nSave the one that is meant as a GeoTIFF.")
  if (if (is.na(number)) count > 1 else !number %in% seq_len(count)) {
    fail(path, " has ", count, if (count == 1) " band" else " bands",
         "\nName the one that is meant, as in ", path, ":1")
  }
  if (is.null(info$geoTransform)) fail(path, " is a picture without coordinates\nSave it as a GeoTIFF from a GIS.")
  band <- info$bands[[if (is.na(number)) 1 else number]]
  if (length(band$mask$flags) && is.null(band$noDataValue)) {
    fail(path, " marks its missing pixels by a mask\n",
         "Save it with a value for no data, as by gdalwarp -ot Float32 -dstnodata -9999.")
  }
  band
}

upload_raster <- function(path, info, number, study) {
  band <- chosen_band(path, info, number)
  part <- part_to_send(info, study)
  stride <- ceiling(max(sqrt(prod(part[3:4]) / most_pixels), part[3] / most_columns))
  size <- pmax(part[3:4] %/% stride, 1)
  target <- tempfile()
  on.exit(unlink(paste0(target, "*")))
  translate(path, target, c("-of", "ENVI", "-b", band$band, "-unscale", "-ot", "Float64",
                            "-srcwin", as_text(part), "-outsize", as_text(size)))
  numbers <- file(target, "rb")
  on.exit(close(numbers), add = TRUE, after = FALSE)
  placing <- unlist(info$geoTransform)
  corner <- placing[c(1, 4)] + part[1:2] * placing[c(2, 6)]
  step <- c(placing[c(2, 6)] * part[3:4] / size, placing[c(3, 5)])
  no_data <- as.double(c(band$noDataValue, NaN)[[1]])
  # GDAL prints the value of a band in single precision with fewer digits than its pixels then have.
  if (band$type == "Float32" && info$driverShortName != "AAIGrid") {
    no_data <- readBin(writeBin(no_data, raw(), size = 4), "double", size = 4)
  }
  table <- new_name()
  execute("CREATE TABLE ", table, " (rast bytea)")
  execute("ALTER TABLE ", table, " ALTER rast SET STORAGE EXTERNAL")
  rows <- min(max(tile_bytes %/% (8 * size[1]), 1), most_columns)
  while (length(pixels <- readBin(numbers, "double", rows * size[1]))) {
    execute("INSERT INTO ", table, " VALUES (", bytes_literal(tile_of(pixels, corner, step, size[1], no_data)), ")")
    corner[2] <- corner[2] + rows * step[2]
  }
  list(table = table, system = system_of(info), classes = class_names(info, band), stride = stride)
}

is_raster_object <- function(value) inherits(value, c("SpatRaster", "Raster", "stars"))

# Each package writes its own rasters, and the file is then read as any other.
write_raster <- function(value, path) {
  if (inherits(value, "stars")) return(stars::write_stars(value, path, type = "Float64"))
  if (inherits(value, "Raster")) value <- terra::rast(value)
  terra::writeRaster(value, path, datatype = if (terra::is.factor(value)) "INT4S" else "FLT8S")
}

# Returns a list with one layer in each element. Those of a stack of rasters keep their names.
as_layer_list <- function(value) {
  if (is_raster_object(value)) {
    take <- function(at) if (inherits(value, "stars")) value[at] else value[[at]]
    return(stats::setNames(lapply(seq_along(names(value)), take), names(value)))
  }
  if (is.character(value) || identical(class(value), "list")) {
    parts <- lapply(value, function(each) if (is_raster_object(each)) as_layer_list(each) else list(each))
    given <- rep(if (is.null(names(value))) character(length(value)) else names(value), lengths(parts))
    own <- unlist(lapply(parts, function(part) if (is.null(names(part))) "" else names(part)), use.names = FALSE)
    is_named <- nzchar(given) & rep(lengths(parts) == 1, lengths(parts))
    return(stats::setNames(unlist(parts, recursive = FALSE), ifelse(is_named, given, own)))
  }
  stats::setNames(list(value), "")
}

# Returns the table, with what its comment is to say.
upload_layer <- function(layer, study) {
  if (is_raster_object(layer)) {
    path <- tempfile(fileext = ".tif")
    on.exit(unlink(paste0(path, "*")))
    write_raster(layer, path)
    return(upload_raster(path, raster_info(path), NA, study))
  }
  if (inherits(layer, "SpatVector")) layer <- sf::st_as_sf(layer)
  if (!is_path(layer)) return(list(table = upload(in_crs(layer, study$crs))))
  path <- if (file.exists(layer)) layer else sub(":[^:]*$", "", layer)
  part <- if (path == layer) NA else sub(".*:", "", layer)
  stem <- tools::file_path_sans_ext(basename(path), compression = TRUE)
  info <- if (file.exists(path) && (is.na(part) || grepl("^[0-9]+$", part))) raster_info(path)
  if (is.null(info)) {
    list(table = upload(in_crs(layer, study$crs)), source = storable(layer), name = if (is.na(part)) stem else part)
  } else {
    name <- if (is.na(part)) stem else paste0(stem, "_", part)
    c(upload_raster(path, info, as.integer(part), study), source = storable(layer), name = name)
  }
}

upload_surfaces <- function(value, study) {
  layers <- as_layer_list(value)
  table_of <- function(layer, name, number) {
    is_kept <- is_kept_table(layer)
    if (is_kept && !nzchar(name)) return(layer)
    # The name travels in the table's comment, and that of a user's own table is theirs.
    found <- if (is_kept) list(table = store(paste("TABLE", layer))) else upload_layer(layer, study)
    found$name <- storable(c(name[nzchar(name)], found$name, paste0("layer", number))[1])
    comment <- jsonlite::toJSON(Filter(Negate(is.null), found[names(found) != "table"]), auto_unbox = TRUE)
    execute(query("SELECT format('COMMENT ON TABLE ", found$table, " IS %L', ", text_literal(comment), ") AS sql")$sql)
    found$table
  }
  unlist(Map(table_of, layers, names(layers), seq_along(layers)), use.names = FALSE)
}
