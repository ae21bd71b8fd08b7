library(pgmapi)
error_of <- function(call) tryCatch(call, error = conditionMessage)

# These places lie around the Strait of Gibraltar, so their map has a coast.
sheet <- read.csv("samples.csv")
places <- data.frame(ind = sheet$ind, lon = -8 + (sheet$x - 560000) / 4000, lat = 34 + (sheet$y - 4830000) / 3000)
result <- mapi_map(places, "genotypes.csv", n_permutations = 0, beta = 1)
mapi_figure(result, "coast.svg")
mapi_figure(result, "bare.svg", coast = FALSE)
has_land <- function(file) any(grepl("class=\"overlay\"", readLines(file)))
stopifnot(has_land("coast.svg"), !has_land("bare.svg"))
has <- function(file, text) any(grepl(text, readLines(file), fixed = TRUE))
mapi_figure(result, "dressed.svg", clip = "land", inset = TRUE, width = 85, palette = "viridis")
stopifnot(has("dressed.svg", "<clipPath"), has("dressed.svg", 'id="inset"'), has("dressed.svg", 'width="85mm"'))
mapi_figure(result, "dressed.png", width = 85)
stopifnot(abs(readBin(readBin("dressed.png", "raw", 20)[17:20], "integer", endian = "big") - 85 / 25.4 * 600) <= 1)
habitat <- data.frame(x = c(550000, 590000, 590000, 550000), y = c(4820000, 4820000, 4850000, 4850000))
barriers <- mapi_barriers(sheet, "genotypes.csv", srid = 32631, n_permutations = 0, beta = 1, habitat = habitat)
mapi_figure(barriers, "relief.svg", background = "height.tif", clip = "habitat", colour_by = "population")
stopifnot(has("relief.svg", 'id="background"'), has("relief.svg", "<clipPath"), has("relief.svg", ">west<"))
mapi_figure(result, "decay.svg", figure = "decay")
stopifnot(grepl("It has map, decay", error_of(mapi_figure(result, "other.svg", figure = "migration"))))

# The layers of the GeoPackage have their styles.
mapi_save(result, "saved", title = "Mice & men")
stopifnot(
  setequal(sf::st_read("saved/map.gpkg", "layer_styles", quiet = TRUE)$f_table_name, c("cells", "tails", "points")),
  identical(sf::st_read("saved/map.gpkg", "cells", quiet = TRUE)$avg_value, result$cells$avg_value),
  any(grepl("Mice &amp; men", readLines("saved/report.html")))
)

# An input is never replaced.
invisible(file.copy("counts.csv", "sadie.csv"))
counted <- mapi_counts("sadie.csv", srid = 32631, n_permutations = 59)
stopifnot(grepl("is an input", error_of(mapi_save(counted, "."))), !file.exists("report.html"))

# Hints are in R's terms, and kinship is known to be a similarity.
unlabelled <- setNames(places, c("ind", "x", "y"))
stopifnot(
  grepl("srid = ", tryCatch(mapi_decay(unlabelled, "genotypes.csv"), warning = conditionMessage)),
  mapi_decay(places, "genotypes.csv", method = "loiselle", n_permutations = 0)$summary$parameters$similarity
)
cat("passed\n")
