# Barriers and maps.

mapi_barriers <- function(samples, data, ...) make_map("mapi_barriers", samples, data, list(...))

mapi_map <- function(samples, data, ...) make_map("mapi_analyse", samples, data, list(...))

in_crs <- function(shapes, crs) {
  shapes <- as_shapes(shapes)
  # A GeoPackage has a name for no system.
  if (is.na(crs) || is.na(sf::st_crs(shapes)) || startsWith(sf::st_crs(shapes)$Name, "Undefined")) {
    sf::st_set_crs(sf::st_set_crs(shapes, NA), crs)
  } else {
    sf::st_transform(shapes, crs)
  }
}

make_map <- function(generator, samples, data, options) {
  begin_call()
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    fail("the arguments after samples and data need their names, as in srid = 32631")
  }
  options <- Filter(Negate(is.null), options)
  is_for_reading <- names(options) %in% setdiff(names(argument_types("mapi_import")), c("name", "overwrite"))
  receipt <- import(samples, data, options[is_for_reading])
  options <- options[!is_for_reading]

  has_own_crs <- inherits(samples, c("sf", "sfc")) && !is.na(sf::st_crs(samples))
  crs <- if (has_own_crs) sf::st_crs(samples) else crs_of(receipt$srid)
  for (name in intersect(c("habitat", "grid"), names(options))) options[[name]] <- in_crs(options[[name]], crs)
  if (identical(receipt$parameters$srid, 0L)) options$srid <- 0
  if (generator == "mapi_barriers" && identical(receipt$method, "loiselle") && is.null(options$similarity)) {
    options$similarity <- TRUE
  }
  is_kept <- !is.null(options[["name"]])
  if (!is_kept) options$name <- new_name()
  summary <- call_summary(generator, c(list(receipt$tables$samples, receipt$tables$metric), options))
  tables <- summary$tables[c("cells", "tails", "points")]
  if (!is_kept) summary$tables <- NULL

  layers <- lapply(tables, download, crs = crs)
  comment <- attr(summary, "json")
  attr(summary, "json") <- NULL
  summary$input <- structure(receipt, json = NULL)
  summary$warnings <- union(unlist(receipt$warnings), unlist(summary$warnings))
  structure(c(layers, list(summary = summary)), class = "mapi_map", table_comment = comment)
}

is_of_barriers <- function(map) map$summary$generator == "mapi_barriers"

print.mapi_map <- function(x, ...) {
  counts <- x$summary$counts
  cat(sprintf("%d samples, %.0f pairs, %d cells.\n", counts$samples, counts$pairs, counts$cells))
  if (is.null(x$summary$seed)) {
    cat("No test was run.\n")
  } else if (!nrow(x$tails)) {
    cat("No significant area.\n")
  } else {
    meaning <- if (is_of_barriers(x)) "a barrier, lower: a corridor" else "higher than if samples were placed at random"
    cat("Significant areas (upper: ", meaning, "):\n", sep = "")
    print(sf::st_drop_geometry(x$tails), digits = 3, row.names = FALSE, ...)
  }
  invisible(x)
}
