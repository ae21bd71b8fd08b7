# Maps of effective migration and of diversity.

diversity_columns <- c("expected_heterozygosity", "observed_heterozygosity", "allelic_richness")

uses_genotypes <- function(receipt) !is.null(receipt$tables$genotypes) && is.null(receipt$parameters$method)

mapi_migration <- function(samples, data, ...) {
  begin_call()
  study <- read_study(samples, data, list(...))
  table <- study$receipt$tables[[if (uses_genotypes(study$receipt)) "genotypes" else "metric"]]
  write_layers("mapi_migration", study, table, c("cells", "edges", "points"), "mapi_migration")
}

print.mapi_migration <- function(x, ...) {
  counts <- x$summary$counts
  chosen <- if (is.null(x$summary$cross_validation)) "" else ", by cross-validation"
  cat(sprintf("%d samples at %d of %d nodes; lambda %g%s.\n",
              counts$samples, counts$sampled_nodes, counts$nodes, x$summary$lambda, chosen))
  cat(sprintf("The map explains %.0f%% of the variance in genetic distance, and uniform migration %.0f%%.\n",
              100 * max(0, x$summary$fit$r_squared), 100 * max(0, x$summary$uniform$r_squared)))
  invisible(x)
}

mapi_diversity <- function(samples, data, ..., radius = NULL, min_samples = 5) {
  begin_call()
  study <- read_study(samples, data, list(...))
  tables <- study$receipt$tables
  if (!uses_genotypes(study$receipt)) {
    fail("diversity needs the genotypes themselves\nPass no metric and no method, and thin the loci of a whole genome.")
  }
  if (is.null(radius)) {
    arguments <- list(tables$samples, min_samples, srid = study$options$srid)
    radius <- query("SELECT ", call_sql("mapi_estimate_radius", arguments), " AS radius")$radius
  }
  windows <- list(radius = radius, min_samples = min_samples)
  cells <- call_rows("mapi_diversity", c(list(tables$samples, tables$genotypes), study$options, windows), study$crs)
  summary <- c(windows, list(input = structure(study$receipt, json = NULL)))
  points <- download(tables$samples, study$crs)
  structure(list(cells = cells, points = points, summary = summary), class = "mapi_diversity")
}

print.mapi_diversity <- function(x, ...) {
  mapped <- sf::st_drop_geometry(x$cells)[!is.na(x$cells$allelic_richness), diversity_columns]
  cat(sprintf("%d of %d cells have %d or more samples within %g.\n",
              nrow(mapped), nrow(x$cells), x$summary$min_samples, x$summary$radius))
  if (nrow(mapped)) print(rbind(lowest = sapply(mapped, min), highest = sapply(mapped, max)), digits = 3, ...)
  invisible(x)
}
