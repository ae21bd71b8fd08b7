# mapi_call, which takes files and rows in order as the analyses do.

data_arguments <- c("metric", "genotypes", "data")
# The functions that read a relation's file by itself. Any other is a GIS file.
readers <- c(
  samples = "mapi_read_samples", sites = "mapi_read_counts", genotypes = "mapi_read_genotypes",
  metric = "mapi_read_metric", weights = "mapi_read_metric"
)
id_columns <- c("ind", "id", "sample", "name", "ind1", "row.names", "row_names", "index")

# A bare word is a table's name, whatever files and folders are called so.
is_file <- function(value) {
  is_path(value) && grepl("[./]", value) && (file.exists(value) || file.exists(sub(":[^:]*$", "", value)))
}

is_table_name <- function(value) is_path(value) && !is_file(value)

has_ids <- function(data) {
  if (inherits(data, "dist")) return(!is.null(attr(data, "Labels")))
  if (inherits(data, "sfc") || is_of_adegenet(data)) return(FALSE)
  frame <- as.data.frame(data)
  # A wide metric has the ids in its first column, which may be called anything, and again as the others' names.
  is_wide <- length(frame) > 1 && any(as.character(frame[[1]]) %in% names(frame)[-1])
  is_square_by_names(data) || has_ids_in_row_names(frame) || is_wide || any(tolower(names(frame)) %in% id_columns)
}

# Samples and data that are no relations as they stand are read and matched by mapi_load.
with_study <- function(arguments, types) {
  data <- intersect(data_arguments, names(arguments))
  if (!length(data) || is.null(arguments[["samples"]]) || types[[data]] != "regclass") return(arguments)
  given <- arguments[c("samples", data)]
  for_reading <- setdiff(intersect(names(arguments), reading_options()), names(types))
  needs_reading <- function(value) is_file(value) || !has_ids(value)
  if (any(vapply(given, is_table_name, TRUE)) || !(length(for_reading) || any(vapply(given, needs_reading, TRUE)))) {
    return(arguments)
  }
  receipt <- import(given[[1]], given[[2]], arguments[intersect(c(for_reading, "srid"), names(arguments))])
  stored <- intersect(c("genotypes", "genome"), names(receipt$tables))
  if (data == "genotypes" && !length(stored)) {
    fail("the genotypes themselves are needed\nPass no metric, and thin a genome that the memory does not hold.")
  }
  # An argument called data takes genotypes or a metric, as a variogram does.
  part <- switch(data, data = receipt$data_for$variogram, genotypes = stored, data)
  arguments[c("samples", data)] <- receipt$tables[c("samples", part)]
  arguments[setdiff(names(arguments), for_reading)]
}

read_relation <- function(path, argument, srid) {
  if (!argument %in% names(readers)) return(as_shapes(path))
  layer <- if (argument %in% c("samples", "sites")) read_point_layer(path)
  if (!is.null(layer)) return(layer)
  options <- if ("srid" %in% names(argument_types(readers[[argument]]))) list(srid = srid)
  store(paste("SELECT * FROM", call_sql(readers[[argument]], c(list(path), options))))
}

mapi_call <- function(.name, ...) {
  begin_call()
  types <- checked_types(.name)
  arguments <- with_names(list(...), types)
  relations <- intersect(names(arguments), names(types)[types == "regclass"])
  # A function writes kept tables if it takes a `name`, and one without any argument can only work on them.
  names_tables <- any(vapply(arguments[relations], is_table_name, TRUE)) || is.character(arguments[["overlays"]])
  if (names_tables || "name" %in% names(types) || !length(types)) reach_kept_tables()
  arguments <- with_study(arguments, types)
  for (name in Filter(function(name) is_file(arguments[[name]]), relations)) {
    arguments[[name]] <- read_relation(arguments[[name]], name, arguments[["srid"]])
  }
  returned <- query("SELECT CASE WHEN proretset THEN 'rows' ELSE prorettype::regtype::text END AS kind ",
                    "FROM pg_proc WHERE oid = to_regproc(", text_literal(.name), ")")$kind
  switch(returned,
    rows = call_rows(.name, arguments),
    jsonb = structure(call_summary(.name, arguments), json = NULL),
    void = invisible(query("SELECT ", call_sql(.name, arguments), "::text AS value")$value),
    query("SELECT ", call_sql(.name, arguments), " AS value")$value
  )
}
