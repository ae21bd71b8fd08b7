# A function for each analysis. What each does and takes is the server's to say.

analysis <- function(name, class = paste0("mapi_", name)) {
  function(samples = NULL, data = NULL, ...) {
    result <- run_analysis(name, class, samples, data, list(...))
    structure(result, command = as_command(match.call(), name, result$summary$seed))
  }
}

# The report ends with it. Under do.call a call holds whole tables, for which their arguments' names then stand.
as_command <- function(call, name, seed) {
  is_short <- function(value) is.language(value) || is.null(value) || (is.atomic(value) && length(value) <= 20)
  given <- as.list(call)[-1]
  arguments <- Map(function(value, argument) if (is_short(value)) value else as.name(argument), given, names(given))
  arguments$seed <- if (!is.null(seed)) as.numeric(seed)
  deparse1(as.call(c(as.name(paste0("mapi_", name)), arguments)))
}

mapi_study <- analysis("study")
mapi_screen <- analysis("screen")
mapi_barriers <- analysis("barriers", class = "mapi_map")
mapi_map <- analysis("map")
mapi_covariates <- analysis("covariates")
mapi_decay <- analysis("decay")
mapi_migration <- analysis("migration")
mapi_resistance <- analysis("resistance")
mapi_diversity <- analysis("diversity")
mapi_kinship <- analysis("kinship")
mapi_variogram <- analysis("variogram")
mapi_counts <- analysis("counts")
mapi_landscape <- analysis("landscape")

run_analysis <- function(name, class, samples, data, options) {
  begin_call()
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    fail("the arguments after samples and data need their names, as in srid = 32631")
  }
  options <- Filter(Negate(is.null), options)
  kept_name <- options[["name"]]
  options[["name"]] <- NULL
  types <- option_types(name)
  for_reading <- if (!is.null(samples)) reading_options()
  refuse_unknown(paste0("mapi_", name), names(options), union(names(types), for_reading))
  surfaces <- lapply(options[names(options) %in% names(types)[types %in% surface_types]], as_layer_list)
  tables <- c(options[names(types)[types %in% table_types]], unlist(surfaces, recursive = FALSE))
  if (!is.null(kept_name) || any(vapply(tables, is_kept_table, TRUE))) reach_kept_tables()
  inputs <- files_among(list(samples, data), options)
  study <- read_study(name, samples, data, options[names(options) %in% c(for_reading, catalogue()$foretold)])

  options <- options[!names(options) %in% for_reading]
  # So that set.seed makes a test repeatable.
  if ("seed" %in% setdiff(names(types), names(options))) options$seed <- sample.int(.Machine$integer.max, 1)
  options <- Map(uploaded, options, types[names(options)], MoreArgs = list(study = study))
  stem <- if (is.null(kept_name)) new_name() else kept_name
  summary <- call_summary("mapi_run", list(name, study$samples, study$data, stem, as_json(options, types)))
  result <- fetch_result(summary, study, is_kept = !is.null(kept_name))
  structure(result, class = c(class, "mapi_result"), inputs = inputs, habitat = options[["habitat"]])
}

# The tables are NA for an analysis that does without them.
read_study <- function(name, samples, data, options) {
  reads <- declared(name)$reads
  if (is.null(samples) && is.null(data) && reads == "metric_or_nothing") return(list(samples = NA, data = NA))
  if (is.null(samples)) fail("samples is missing\nPass a file or a data frame of their places.")
  if (is.null(data) && is_of_adegenet(samples)) return(read_study(name, places_in(samples), samples, options))
  if (is.null(data) && !reads %in% c("sites", "genotypes_metric_or_nothing")) {
    fail("data is missing\nPass genotypes, or a value for each pair.")
  }
  receipt <- import(samples, data, options, name)
  has_own_crs <- inherits(samples, c("sf", "sfc")) && !is.na(sf::st_crs(samples))
  list(
    receipt = receipt,
    samples = receipt$tables[[if (reads == "sites") "sites" else "samples"]],
    data = if (is.null(data)) NA else receipt$tables[[receipt$data_for[[name]]]],
    crs = if (has_own_crs) sf::st_crs(samples) else crs_of(receipt$srid)
  )
}

fetch_result <- function(summary, study, is_kept) {
  is_layer <- names(summary$tables) %in% summary$files$layers
  tables <- Map(function(table, is_layer) download(table, if (is_layer) study$crs), summary$tables, is_layer)
  # Scripts take the tables by their position too, so the rows that only serve a figure come after the summary. So do
  # the lines of barriers, which release 0.2.0 lacked.
  parts <- vapply(declared(summary$analysis)$tables, function(part) part$name, "")
  is_shown <- is_layer | names(tables) %in% unlist(summary$files$sheets)
  shown <- setdiff(intersect(parts, names(tables)[is_shown]), "lines")
  for (part in intersect(if (is.null(summary$pooled)) c("points", "individuals"), names(tables))) {
    tables[[part]] <- as_given(tables[[part]], study$samples)
  }
  comment <- attr(summary, "json")
  attr(summary, "json") <- NULL
  if (!is_kept) summary$tables <- NULL
  summary$input <- if (!is.null(study$receipt)) structure(study$receipt, json = NULL)
  for (kind in c("warnings", "notices")) {
    summary[[kind]] <- as.character(union(unlist(study$receipt[[kind]]), unlist(summary[[kind]])))
  }
  others <- setdiff(names(tables), shown)
  structure(c(tables[shown], list(summary = summary), tables[others]), table_comment = comment)
}

# The server sorts the samples by their ids, as text. Users expect their own order, and their other columns.
as_given <- function(points, samples) {
  given <- sf::st_drop_geometry(download(samples, sf::st_crs(points)))
  points <- points[order(match(points$ind, given$ind)), ]
  others <- setdiff(names(given), names(points))
  points[others] <- given[match(points$ind, given$ind), others, drop = FALSE]
  row.names(points) <- NULL
  points
}
