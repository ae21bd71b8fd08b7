# Samples and their data into tables. R's objects go as CSV, so that they are read by the same rules as files.

# No value of PostgreSQL's can hold a whole genome file.
part_size <- 4 * 2^20
# This package fills in these options of mapi_load by itself.
of_the_upload <- c(
  "analysis", "samples_file", "data_file", "data_files", "data_parts", "companions", "ids_file", "overwrite"
)

# A genome may have a file for each chromosome.
is_several_paths <- function(data) is.character(data) && length(data) > 1 && is.null(dim(data))

csv_cells <- function(values) {
  text <- as_text(values)
  if (!is.numeric(values)) text <- paste0('"', gsub('"', '""', text, fixed = TRUE), '"')
  replace(text, is.na(values), "NA")
}

as_csv <- function(data) {
  if (inherits(data, "dist")) {
    data <- if (is.null(attr(data, "Labels"))) unname(as.matrix(data)) else as.matrix(data)
  }
  if (!is.matrix(data) && !is.data.frame(data)) {
    fail("a ", class(data)[1], " cannot be read\nPass a file's path, a data frame, a matrix, a dist or a genind.")
  }
  has_header <- !is.null(colnames(data))
  frame <- with_row_names_as_ids(as.data.frame(data))
  lines <- do.call(paste, c(unname(lapply(frame, csv_cells)), sep = ","))
  header <- if (has_header) paste(csv_cells(names(frame)), collapse = ",")
  charToRaw(paste0(paste(c(header, lines), collapse = "\n"), "\n"))
}

with_coordinates <- function(points) {
  if (!all(sf::st_is(points, "POINT") | sf::st_is_empty(points))) {
    fail("the samples' geometries are not all points\nPass their centroids.")
  }
  frame <- if (inherits(points, "sf")) as.data.frame(sf::st_drop_geometry(points)) else data.frame(points)[0]
  frame <- frame[!tolower(names(frame)) %in% c("x", "y")]
  coordinate <- function(axis) vapply(sf::st_geometry(points), function(point) as.double(point[axis]), 0)
  frame$x <- coordinate(1)
  frame$y <- coordinate(2)
  frame
}

upload_parts <- function(data) {
  table <- new_name()
  execute("CREATE TABLE ", table, " (part serial, bytes bytea, file integer)")
  execute("ALTER TABLE ", table, " ALTER bytes SET STORAGE EXTERNAL")
  files <- if (is_several_paths(data)) as.list(data) else list(data)
  for (number in seq_along(files)) upload_file(table, files[[number]], number)
  table
}

upload_file <- function(table, data, number) {
  if (is_path(data) && any(file.exists(file.path(data, c(".zgroup", ".zarray", "zarr.json"))))) {
    fail(data, " is a Zarr folder, which is not read here\nPass the VCF file that it was made from.")
  }
  if (is_path(data) && (!file.exists(data) || dir.exists(data))) fail("there is no file ", data)
  source <- if (is_path(data)) file(data, "rb", raw = TRUE) else rawConnection(as_csv(data))
  on.exit(close(source))
  while (length(part <- readBin(source, "raw", part_size))) {
    execute("INSERT INTO ", table, " (bytes, file) VALUES (", bytes_literal(part), ", ", number, ")")
  }
}

# The files beside the data's, by their names. The server decides which belong to them, and what they say.
companions <- function(paths) {
  stems <- tools::file_path_sans_ext(sub("\\.b?gz$", "", paths))
  beside <- setdiff(outer(c(paths, stems), catalogue()$companion_endings, paste0), paths)
  beside <- beside[file.exists(beside) & !dir.exists(beside)]
  # The files of a genome may have one name, in a folder for each chromosome.
  stats::setNames(lapply(beside, read_bytes), storable(if (length(paths) > 1) beside else basename(beside)))
}

# A file's name need not be UTF-8, and a database need not have a code for each of its letters.
storable <- function(text) {
  has_all <- query("SHOW server_encoding")[[1]] %in% c("UTF8", "SQL_ASCII")
  iconv(enc2utf8(text), "UTF-8", if (has_all) "UTF-8" else "ASCII", sub = "?")
}

reading_options <- function() setdiff(names(option_types("load")), c(of_the_upload, catalogue()$foretold))

# Returns the receipt, whose tables last until the call ends. If an `analysis` is named, only what that reads is made.
import <- function(samples, data, options, analysis = NULL) {
  if (is_of_adegenet(data)) {
    converted <- from_adegenet(data)
    data <- converted$table
    options$format <- c(options$format, converted$format)[1]
  }
  if (is_path(samples)) options$samples_file <- storable(samples)
  layer <- if (is_path(samples)) read_point_layer(samples)
  if (!is.null(layer)) {
    if (identical(data, samples)) data <- with_coordinates(layer)
    samples <- layer
  }
  if (inherits(samples, c("sf", "sfc"))) {
    if (!is.na(sf::st_crs(samples))) {
      own <- srid_of(sf::st_crs(samples))
      if (!is.null(options$srid) && options$srid != own) fail("srid differs from that of the samples\nLeave it out.")
      options$srid <- own
    }
    samples <- with_coordinates(samples)
    options[c("x_column", "y_column")] <- c("x", "y")
  }
  sheet <- if (is_path(samples)) read_bytes(samples) else as_csv(samples)
  options$analysis <- analysis
  if (!is.null(data)) options$data_parts <- upload_parts(data)
  if (is_path(data) || is_several_paths(data)) {
    options[[if (is_path(data)) "data_file" else "data_files"]] <- storable(data)
    beside <- companions(data)
    if (length(beside)) options$companions <- beside
  }
  receipt <- call_summary("mapi_load", list(new_name(), sheet, options = as_json(options, option_types("load"))))
  warn_of_automatic_names(data, receipt)
  receipt
}

# as.matrix and dist number the rows by themselves, which may be taken for the ids of samples in another order.
warn_of_automatic_names <- function(data, receipt) {
  labels <- if (inherits(data, "dist")) attr(data, "Labels") else if (is.matrix(data)) rownames(data)
  if (!identical(receipt$matched_by, "id") || !identical(labels, as.character(seq_along(labels)))) return(invisible())
  ids <- suppressWarnings(as.double(query("SELECT ind FROM ", receipt$tables$samples)$ind))
  if (length(labels) && isTRUE(is.unsorted(ids))) {
    warn_once(paste0(
      "the matrix's names are 1 to ", length(labels), ", and were taken for the samples' ids, not for their rows\n",
      "If it is in the order of the samples' rows, pass unname(as.matrix(data))."
    ))
  }
}
