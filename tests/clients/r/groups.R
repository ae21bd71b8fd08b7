# A study, a subset and groups, and the files that each is saved as.
library(pgmapi)

places <- read.csv("samples.csv")
quick <- function(analysis, ...) {
  suppressWarnings(analysis(places, "genotypes.csv", srid = 32631, seed = 1, n_permutations = 39, ...))
}

study <- quick(mapi_study, skip = c("migration", "kinship"), where = c("y>4832000", "population=west,east"))
stopifnot(
  nrow(study$points) == sum(places$y > 4832000),
  nrow(study$distances) == choose(nrow(study$points), 2),
  c("study.gpkg", "study.qgs", "overview.pdf", "findings.csv") %in% mapi_save(study, "study"),
  c("barrier_cells", "diversity_cells") %in% sf::st_layers("study/study.gpkg")$name,
  any(grepl("<pre>mapi_study(", readLines("study/report.html", warn = FALSE), fixed = TRUE))
)
mapi_figure(study, "two.svg", figure = "barriers,decay")
stopifnot(any(grepl(">b</text>", readLines("two.svg", warn = FALSE), fixed = TRUE)))

banks <- quick(mapi_barriers, by = "population", beta = 0.5)
stopifnot(
  table(banks$points$group_name) == table(places$population),
  c("avg_value_east.tif", "avg_value_west.tif") %in% mapi_save(banks, "banks"),
  nrow(sf::st_read("banks/map.gpkg", "points_west", quiet = TRUE)) == sum(places$population == "west")
)
cat("passed\n")
