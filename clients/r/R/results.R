# A result in words, and on its way back to the server, which draws it and writes its report.

most_rows_drawn <- 100000
result_classes <- c("mapi_result", "mapi_map", "mapi_migration", "mapi_diversity")

require_result <- function(result, argument) {
  if (!inherits(result, result_classes)) fail(argument, " is no result of an analysis, such as mapi_barriers")
}

tables_of <- function(result) Filter(is.data.frame, unclass(result))

# A result of diversity that release 0.2.0 saved names no generator.
generator_of <- function(result) c(result$summary$generator, class(result))[1]

print.mapi_result <- function(x, ...) {
  # Arguments such as `digits` are for the table of the areas.
  if (!is.null(x$summary$brief) && !(...length() && NROW(x[["tails"]]))) {
    writeLines(c(x$summary$brief, x$summary$input$whereabouts))
  } else {
    # Release 0.2.0 saved no words with a result.
    tables <- tables_of(x)
    sizes <- paste0(names(tables), " (", vapply(tables, nrow, 0), ")")
    cat("A result of ", generator_of(x), ", with the tables ", toString(sizes), ".\n", sep = "")
    how <- utils::modifyList(list(digits = 3, row.names = FALSE), list(...))
    if (NROW(x[["tails"]])) do.call(print, c(list(sf::st_drop_geometry(x$tails)), how))
  }
  invisible(x)
}

summary.mapi_result <- function(object, ...) {
  # Release 0.2.0 saved no words with a result.
  if (is.null(object$summary$result)) return(NextMethod())
  told <- c("read", "result", "brief", "warnings", "methods", "references")
  parts <- lapply(stats::setNames(told, told), function(part) unlist(object$summary[[part]]))
  structure(parts, class = "summary.mapi_result")
}

print.summary.mapi_result <- function(x, ...) {
  paragraphs <- function(heading, texts) if (length(texts)) c("", heading, strwrap(texts, exdent = 2))
  # Some analyses' brief is their result, or starts with it.
  result <- if (!grepl(x$result, gsub("\n", " ", x$brief), fixed = TRUE)) c("", strwrap(x$result))
  sections <- Map(paragraphs, c("Warnings:", "Methods:", "References:"), x[c("warnings", "methods", "references")])
  writeLines(c(x$read, x$brief, result, unlist(sections, use.names = FALSE)))
  invisible(x)
}

set_comment <- function(table, comment) {
  statement <- query("SELECT format('COMMENT ON TABLE %s IS %L', '", table, "', ", text_literal(comment), ") AS sql")
  execute(statement$sql)
}

# Returns the name by which the server knows it. The server tells by a table's comment what it shows.
upload_result <- function(result) {
  name <- new_name()
  comment <- c(attr(result, "table_comment"), sprintf('{"generator": "%s"}', generator_of(result)))[1]
  # No figure is drawn from a long table without shapes, such as that of all pairs.
  tables <- Filter(function(frame) inherits(frame, "sf") || nrow(frame) <= most_rows_drawn, tables_of(result))
  for (part in names(tables)) {
    frame <- tables[[part]]
    set_comment(upload(frame[names(frame) != "permuts"], paste0(name, "_", part)), comment)
  }
  name
}
