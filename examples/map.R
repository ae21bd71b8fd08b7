# From data frames to a map, with DBI and sf alone. The package pgmapi does this in one call.
# Usage: Rscript examples/map.R SOCKET_DIRECTORY map.png
library(DBI)
library(sf)

arguments <- commandArgs(trailingOnly = TRUE)
# RPostgres::Postgres() takes the same arguments.
con <- dbConnect(RPostgreSQL::PostgreSQL(), host = arguments[1], dbname = "mapi", user = "mapi")

samples <- st_as_sf(read.csv("examples/barrier/samples.csv"), coords = c("x", "y"), crs = 32631)
genotypes <- read.csv("examples/barrier/genotypes.csv")
st_write(samples, con, "r_samples", delete_layer = TRUE, quiet = TRUE)
invisible(dbWriteTable(con, "r_genotypes", genotypes, overwrite = TRUE))

invisible(dbExecute(con, "CREATE TEMP TABLE metric AS SELECT * FROM mapi_genetic_distance('r_genotypes')"))
invisible(dbGetQuery(con, "SELECT mapi_barriers('r_samples', 'metric', 'r', seed => 1, overwrite => true)::text"))
cells <- st_read(con, query = "SELECT avg_value, geom FROM r_cells")
# st_read cannot read a table without rows.
has_tails <- dbGetQuery(con, "SELECT EXISTS (SELECT FROM r_tails) AS any")$any
if (has_tails) {
  tails <- st_read(con, query = "SELECT * FROM r_tails")
  print(st_drop_geometry(tails))
} else {
  cat("No significant area.\n")
}

png(arguments[2], width = 900, height = 600)
plot(cells["avg_value"], border = NA, breaks = seq(-1, 1, 0.1) * max(abs(cells$avg_value)), reset = FALSE,
     pal = colorRampPalette(c("#8c510a", "#f5f5f5", "#2166ac")))
if (has_tails) plot(st_geometry(tails), border = ifelse(tails$tail == "upper", "black", "grey50"), lwd = 2, add = TRUE)
plot(st_geometry(samples), pch = 20, cex = 0.6, add = TRUE)
invisible(dev.off())
invisible(dbDisconnect(con))
